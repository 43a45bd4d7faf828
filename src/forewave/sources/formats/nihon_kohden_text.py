"""The files beside a Nihon Kohden recording: its channels' names, its log and its start."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from forewave.errors import InputError
from forewave.sources.code_pages import decode
from forewave.sources.formats.recording_file import Event

MAX_BYTES = 2**24
_ENTRY_BYTES = 45
_LOG_BLOCKS = 22  # as many blocks again continue each entry's text, and time it to a microsecond


def read_labels(path: Path) -> dict[int, str]:
    """The names in a .21E file, by the input's code."""
    labels: dict[int, str] = {}
    for section in re.split(rb"(?m)^(?:\xef\xbb\xbf)?\[", _first_bytes(path, MAX_BYTES)):
        if section.upper().startswith((b"ELECTRODE]", b"REFERENCE]")):
            rows = re.findall(rb"(?m)^(\d{1,5})=[ \t]*(\S.*?)\s*$", section)
            labels |= {int(code): decode(name) for code, name in rows}
    return labels


def read_start(path: Path) -> datetime | None:
    """The start in a .PNT file, which lies before the patient's fields."""
    with suppress(ValueError):
        start = datetime.strptime(_first_bytes(path, 0x4E)[0x40:].decode(), "%Y%m%d%H%M%S")
        return start if 1000 < start.year < 9000 else None
    return None


def read_log(path: Path) -> list[Event]:
    """The entries of a .LOG file. Their times count the recorded signal, and leave out gaps."""
    data = _first_bytes(path, MAX_BYTES)
    damaged = InputError(f"has a damaged log, {path.name}. Copy it again, or give a seizure table.")
    if len(data) < 0x92:
        raise damaged
    events = []
    n_blocks = data[0x91]
    for block in range(n_blocks):
        if (entries := _entries(data, block)) is None:
            raise damaged
        rests = _entries(data, block + _LOG_BLOCKS) if n_blocks < _LOG_BLOCKS else []
        if rests is None or len(rests) != len(entries):
            rests = [b""] * len(entries)
        for entry, rest in zip(entries, rests, strict=True):
            if not re.fullmatch(rb"\d{6}", time := entry[20:26]):
                raise damaged
            onset_s: float = 3600 * int(time[:2]) + 60 * int(time[2:4]) + int(time[4:])
            if re.fullmatch(rb"\d{6}", rest[24:30]):
                onset_s += int(rest[24:30]) / 1e6
            text = (entry[:20] + rest[:20]).replace(b"\0", b"").strip()
            events.append(Event(onset_s, 0, decode(text)))
    return events


def _entries(data: bytes, block: int) -> list[bytes] | None:
    """None if the block lies beyond the end of the file."""
    address = data[0x92 + 20 * block : 0x96 + 20 * block]
    at = int.from_bytes(address, "little")
    if len(address) < 4 or at + 0x13 > len(data):
        return None
    n_entries = int.from_bytes(data[at + 0x12 : at + 0x13], "little") if at else 0
    firsts = range(at + 0x14, at + 0x14 + n_entries * _ENTRY_BYTES, _ENTRY_BYTES)
    return [data[first : first + _ENTRY_BYTES] for first in firsts]


def _first_bytes(path: Path, n: int) -> bytes:
    with path.open("rb") as file:
        return file.read(n)
