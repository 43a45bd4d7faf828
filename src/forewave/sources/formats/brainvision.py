"""What MNE does not tell of a BrainVision set: its units, its segments' times and its faults."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from forewave.errors import InputError

MNE_UNITS = ("V", "mV", "µV", "uV", "nV")
"""MNE takes a channel in any other unit, even uv, for no EEG, and its numbers for volts."""
_EPOCH = datetime(2000, 1, 1)
_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def has_header(samples: Path) -> bool:
    """Whether a header beside this file of samples is named like it, or names it."""
    if samples.with_suffix(".vhdr").exists():
        return True
    for header in samples.parent.glob("*.[vV][hH][dD][rR]"):
        with suppress(OSError):
            if header.stem == samples.stem or _field(header, "DataFile") == samples.name:
                return True
    return False


def units(header: Path) -> list[str]:
    """Each channel's, in order. The format's default is µV."""
    rows = re.findall(r"(?im)^Ch(\d{1,9})=(.*?)\s*$", _text(header).partition("[Coordinates]")[0])
    cells = {int(number): [*row.split(","), "", "", ""] for number, row in reversed(rows)}
    return [cells[number][3].replace("\xc2", "") or "µV" for number in sorted(cells)]


def check_whole(header: Path, samples: Path, n_signals: int, n_samples: int) -> None:
    """MNE counts the samples by the file's size, and drops the markers that lie beyond them."""
    frame = n_signals * _BYTES.get(_field(header, "BinaryFormat"), 0)
    is_binary = frame and _field(header, "DataFormat").upper() == "BINARY"
    places = map(int, re.findall(r"(?m)^Mk\d+=[^,]*,[^,]*,(\d{1,15}),", _markers(header)))
    if (is_binary and samples.stat().st_size % frame) or max(places, default=0) > n_samples + 1:
        raise InputError("is cut short. Copy or export it again.")


def segment_times(header: Path) -> dict[int, float]:
    """The time in seconds of each segment, by its first sample."""
    times, pattern = {}, r"=New Segment,[^,]*,(\d{1,15}),\d*,-?\d*,(\d{20})"
    for position, stamp in re.findall(pattern, _markers(header)):
        with suppress(ValueError):
            moment = datetime.strptime(stamp, "%Y%m%d%H%M%S%f")
            times[int(position) - 1] = (moment - _EPOCH).total_seconds()
    return times


def _markers(header: Path) -> str:
    if not (named := _field(header, "MarkerFile")):
        return ""
    for path in (header.parent / named, header.with_suffix(".vmrk")):
        with suppress(OSError, ValueError):
            if path.is_file():
                return _text(path)
    raise InputError("has lost its .vmrk file, which holds its gaps and events. Put it back.")


def _field(header: Path, name: str) -> str:
    found = re.search(rf"(?im)^{name}=(.*?)\s*$", _text(header))
    return found[1] if found else ""


def _text(path: Path) -> str:
    with path.open("rb") as file:
        data = file.read(2**26)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")
