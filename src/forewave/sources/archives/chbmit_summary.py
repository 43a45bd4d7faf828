"""Reads the seizures in a CHB-MIT summary. Its clock times have no dates, and are not used."""

import re

from forewave.errors import InputError


def parse_summary(text: str) -> dict[str, list[tuple[float, float]]]:
    """Return each named file's seizures, as (onset, end) in seconds from that file's start."""
    blocks = re.split(r"^File Name:\s*(\S+)", text, flags=re.M)[1:]
    if not blocks:
        raise InputError("names no file. Download it again.")
    seizures = {}
    for name, block in zip(blocks[::2], blocks[1::2], strict=True):
        declared = re.search(r"Number of Seizures in File:\s*(\d+)", block)
        # Some seizures are misnumbered, so starts and ends are paired by order.
        onsets, ends = (
            [
                float(time)
                for time in re.findall(rf"^Seizure[ \d]*{edge} Time:\s*(\d+)", block, re.M)
            ]
            for edge in ("Start", "End")
        )
        pairs = list(zip(onsets, ends, strict=False))
        whole = declared and int(declared[1]) == len(onsets) == len(ends)
        if not whole or any(end <= onset for onset, end in pairs):
            raise InputError(f"the seizures of {name} do not add up. Use the published summary.")
        seizures[name] = pairs
    return seizures
