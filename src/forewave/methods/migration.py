"""Reads results that were stored before a method's identity had columns of its own."""

import re

NETWORK = re.compile(r"r=(?P<ratio>\S+)(?: matrix=(?P<matrix>\w+))?(?: lambda=(?P<weight>\S+))?")
CLIPS = re.compile(r"(?P<features>[a-z_]+) (?P<size>m=(?P<m>\d+)|\w+=.+)")


def identity_in_setting(setting: str) -> dict[str, str | float]:
    """The fields of `Identity` that such a result holds only in the text of its `setting`."""
    if network := NETWORK.fullmatch(setting):
        return {
            "ratio": network["ratio"],
            "matrix": network["matrix"] or "",
            "reconstruction_weight": float(network["weight"] or 0),
        }
    if clips := CLIPS.fullmatch(setting):
        return {"features": clips["features"], "size": clips["size"], "m": int(clips["m"] or 0)}
    return {}
