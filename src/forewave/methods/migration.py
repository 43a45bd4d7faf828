"""Reads results that were stored before a method's identity had columns of its own."""

import re

NETWORK = re.compile(r"r=(?P<ratio>\S+)(?: matrix=(?P<matrix>\w+))?(?: lambda=(?P<weight>\S+))?")
CLIPS = re.compile(r"(?P<features>[a-z_]+) (?P<size>m=(?P<m>\d+)|\w+=.+)")


def identity_in_setting(setting: str) -> dict[str, str | float]:
    """Parse an old result's `setting`, such as "r=1/16 matrix=float", into `Identity` fields.

    A text that holds no such fields gives an empty dictionary.
    """
    if network := NETWORK.fullmatch(setting):
        return {
            "ratio": network["ratio"],
            "matrix": network["matrix"] or "",
            "reconstruction_weight": float(network["weight"] or 0),
        }
    if clips := CLIPS.fullmatch(setting):
        return {"features": clips["features"], "size": clips["size"], "m": int(clips["m"] or 0)}
    return {}
