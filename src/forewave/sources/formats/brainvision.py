"""Reads BrainVision sets. MNE reads their samples, but would guess at channels and drop markers."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from forewave.errors import InputError
from forewave.sources.code_pages import decode, readings
from forewave.sources.formats.recording_file import (
    CUT_OFF,
    Channel,
    Event,
    RecordingFile,
    across_gaps,
    unrounded_rate,
)
from forewave.sources.formats.seams import Seam, stretches_between
from forewave.sources.formats.through_mne import MneFile

MAX_TEXT_BYTES = 2**26
_MNE_UNITS = (b"V", b"mV", b"uV", b"nV", b"\xb5V", b"\xc2\xb5V")
"""MNE takes the numbers of a channel in any other unit, even uv, for volts."""
_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_LATE_MARKERS = "has markers after its last sample, and so may be cut off"


class _Marker(NamedTuple):
    kind: str
    description: str
    sample: int
    n_samples: int
    time: datetime | None


def has_header(samples: Path) -> bool:
    """Whether a header beside this file of samples is named like it, or names it."""
    if samples.with_suffix(".vhdr").exists():
        return True
    for header in samples.parent.glob("*.[vVaA][hH][dD][rR]"):
        with suppress(OSError, InputError):
            named = readings(_field(_text_of(header), "DataFile"))
            if header.stem == samples.stem or samples.name in named:
                return True
    return False


def open_brainvision(path: Path) -> RecordingFile:
    """The caller names the file in any error."""
    if not path.suffix.islower():
        raise InputError(f"cannot be read until it is renamed {path.stem}{path.suffix.lower()}.")
    text = _text_of(path)
    _check_variant(text)
    samples = _beside(path, _field(text, "DataFile"), ".eeg") or path.with_suffix(".eeg")
    overrides = (("data_fname", str(samples)), ("marker_fname", False))
    file = MneFile(path, "BrainVision", "read_raw_brainvision", overrides)
    header = file.header()
    n_samples = header["n_samples"]
    rate_hz = header["rate_hz"]
    if re.fullmatch(r"\d+\.\d+", interval_us := _field(text, "SamplingInterval")):
        rate_hz = unrounded_rate(1e6, interval_us)
    channels = tuple(_channels(text, rate_hz))[: len(header["kinds"])]

    markers = list(_markers(path, text))
    segments = [marker for marker in markers if marker.kind == "New Segment"]
    start = next((marker.time for marker in segments if marker.sample <= 0), None)
    seams = [
        Seam(x.sample, onset_s=(x.time - start).total_seconds() if start and x.time else math.nan)
        for x in segments
    ]
    has_fractions = any(marker.time and marker.time.microsecond for marker in segments)
    stretches = stretches_between(seams, n_samples, rate_hz, file.read, 0 if has_fractions else 1)
    events = [_event(marker, rate_hz) for marker in markers if marker.kind != "New Segment"]

    n_stored = len(channels) + (path.suffix == ".ahdr")
    notes = header["notes"] + (CUT_OFF,) * _is_cut(text, samples, n_stored, n_samples)
    if CUT_OFF not in notes and any(marker.sample > n_samples for marker in markers):
        notes += (_LATE_MARKERS,)
    return RecordingFile(
        start=start,
        channels=channels,
        stretches=stretches,
        notes=notes,
        read_events=partial(across_gaps, events, stretches),
        companions=file.companions(header),
        remarks=header["remarks"],
    )


def _check_variant(text: bytes) -> None:
    is_segmented = _field(text, "SegmentationType").upper() not in ("", "NOTSEGMENTED")
    if is_segmented or "FREQUENCY" in _field(text, "DataType").upper():
        raise InputError("holds epochs or spectra, which are not read. Export the raw recording.")


def _is_cut(text: bytes, samples: Path, n_stored: int, n_samples: int) -> bool:
    is_binary = _field(text, "DataFormat").upper() == "BINARY"
    frame = n_stored * _BYTES.get(_field(text, "BinaryFormat"), 0) * is_binary
    stated = _field(text, "DataPoints")
    is_short = stated.isdecimal() and len(stated) < 20 and int(stated) > n_samples
    is_cut = is_short or bool(frame and samples.stat().st_size % frame)
    if is_cut and _field(text, "DataOrientation").upper() == "VECTORIZED":
        raise InputError("is cut short, and so has lost whole channels. Copy or export it again.")
    return is_cut


def _channels(text: bytes, rate_hz: float) -> Iterator[Channel]:
    section = re.split(rb"(?m)^\[", text.partition(b"[Channel Infos]")[2])[0]
    rows: dict[bytes, bytes] = dict(re.findall(rb"(?im)^Ch(\d{1,9})\s*=\s*(.*?)\s*$", section))
    for number in sorted(rows, key=int):
        label, _, _, unit, *_ = [*rows[number].split(b","), b"", b"", b""]
        channel = Channel(_unescaped(label), decode(unit) or "µV", rate_hz, None)
        if unit and unit not in _MNE_UNITS:
            channel = replace(channel, correction=(channel.unit_uv or 1) / 1e6)
        yield channel


def _markers(header: Path, text: bytes) -> Iterator[_Marker]:
    named = _field(text, "MarkerFile")
    suffix = header.suffix.replace("hdr", "mrk")
    if not (path := _beside(header, named, suffix)):
        if named:
            raise InputError(f"has lost its {suffix} file, with its gaps and events. Put it back.")
        return
    for number, row in re.findall(rb"(?im)^Mk(\d{1,9})\s*=(.*?)\s*$", _text_of(path)):
        kind, description, position, size, _, stamp, *_ = bytes(row + b",,,,,").split(b",")
        if not all(re.fullmatch(rb"\s*-?\d{1,15}\s*", x) for x in (position, size or b"1")):
            raise InputError(f"has a damaged marker Mk{int(number)} in {path.name}. Correct it.")
        time = None
        with suppress(ValueError):
            time = datetime.strptime(stamp.decode().strip().ljust(20, "0"), "%Y%m%d%H%M%S%f")
        time = time if time and 1000 < time.year < 9000 else None
        sample = int(position) - 1
        yield _Marker(_unescaped(kind), _unescaped(description), sample, int(size or 1), time)


def _event(marker: _Marker, rate_hz: float) -> Event:
    label = f"{marker.kind}/{marker.description}".removeprefix("Comment/")
    aliases = (marker.description, marker.kind, f"{marker.kind} {marker.description}")
    return Event(marker.sample / rate_hz, marker.n_samples / rate_hz, label, "", aliases)


def _beside(header: Path, named: str, suffix: str) -> Path | None:
    """The file that a header names, or else the one that was renamed along with the header."""
    for name in (*readings(named), header.stem + suffix, header.stem + suffix.upper()):
        with suppress(OSError, ValueError):
            if (header.parent / name).is_file():
                return header.parent / name
    return None


def _unescaped(field: bytes) -> str:
    return decode(field.strip()).replace(r"\1", ",")


def _field(text: bytes, name: str) -> str:
    found = re.search(rb"(?im)^%s\s*=\s*?(.*?)\s*$" % name.encode(), text)
    return decode(found[1].strip()) if found else ""


def _text_of(path: Path) -> bytes:
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"has over {MAX_TEXT_BYTES >> 20} MB of text in {path.name}. Export less.")
    return path.read_bytes()
