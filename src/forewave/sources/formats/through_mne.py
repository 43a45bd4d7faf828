"""Reads BrainVision, EEGLAB, FIF and Nihon Kohden files through MNE, and puts their gaps back."""

import re
import warnings
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import lru_cache, partial
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from forewave.errors import InputError
from forewave.sources.formats import brainvision
from forewave.sources.formats.mne_header import read_header
from forewave.sources.formats.recording_file import (
    MAX_DURATION_S,
    MAX_GAPS,
    MAX_RATE_HZ,
    MAX_SIGNALS,
    Channel,
    Event,
    RecordingFile,
    Stretch,
)
from forewave.sources.timeline import Signal

FORMATS = {
    ".vhdr": ("BrainVision", "read_raw_brainvision"),
    ".set": ("EEGLAB", "read_raw_eeglab"),
    ".fif": ("FIF", "read_raw_fif"),
    ".fif.gz": ("FIF", "read_raw_fif"),
    ".eeg": ("Nihon Kohden", "read_raw_nihon"),
}
_BRAIN = ("eeg", "seeg", "ecog", "dbs")
_SEAMS = ("boundary", "EDGE boundary", "New Segment/", "BAD_ACQ_SKIP")


class _Piece(NamedTuple):
    """Samples `first` to `stop` are unbroken, and begin `onset_s` into the file."""

    first: int
    stop: int
    onset_s: float


def suffix_of(path: Path) -> str:
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def is_companion(path: Path) -> bool:
    """Whether a file holds BrainVision's samples, which have the suffix of Nihon Kohden's."""
    if suffix_of(path) != ".eeg":
        return False
    with suppress(OSError), path.open("rb") if path.is_file() else BytesIO() as file:
        if re.match(rb"(EEG|QI|DAE)-\d", file.read(8)):
            return False
    return brainvision.has_header(path)


def open_raw(path: Path) -> RecordingFile:
    """Describes a file from its header and markers. The caller names it in any error."""
    path = path.absolute()
    header = _sound_header(path)
    rate_hz, marks = header["rate_hz"], [Event(*mark) for mark in header["marks"]]
    pieces = _pieces(path, marks, header["n_samples"], rate_hz)
    firsts, events = [piece.first for piece in pieces], []
    for onset_s, duration_s, label, _ in marks:
        if label not in (*_SEAMS, "BAD boundary"):
            piece = pieces[max(0, bisect_right(firsts, onset_s * rate_hz + 0.01) - 1)]
            onset_s += piece.onset_s - piece.first / rate_hz
            events.append(Event(round(onset_s, 6), duration_s, label.removeprefix("Comment/")))
    stretches = [
        Stretch(onset_s, (stop - first) / rate_hz, partial(_read, path, first))
        for first, stop, onset_s in pieces
    ]
    start = header["start"] and datetime.fromisoformat(header["start"])
    return RecordingFile(
        start + timedelta(seconds=header["first_s"])
        if start and 1000 < start.year < 9000
        else None,
        tuple(_channels(header, path)),
        tuple(stretches),
        read_events=partial(list, events),
        mains_hz=header["mains_hz"],
        companions=tuple(file for file in map(Path, header["files"]) if file != path.resolve()),
    )


def _sound_header(path: Path) -> dict[str, Any]:
    name, reader = FORMATS[suffix_of(path)]
    _check_names(path)
    header = read_header(path, reader)
    if cause := header.get("error"):
        causes = {
            "FileNotFoundError": "refers to a file of samples that is missing. "
            f"Put the {name} files together, under their original names.",
            "PermissionError": "cannot be read. Check its rights, and those of its other files.",
        }
        damaged = (
            f"is damaged, or no continuous {name} recording. Export it again, or move it away."
        )
        damaged += " If it is BrainVision's, put its .vhdr back." * (suffix_of(path) == ".eeg")
        raise InputError(causes.get(cause, damaged))
    rate_hz, n_samples, n_signals = header["rate_hz"], header["n_samples"], len(header["kinds"])
    if n_signals > MAX_SIGNALS or not 0 < rate_hz <= MAX_RATE_HZ:
        raise InputError(f"has over {MAX_SIGNALS} signals or {MAX_RATE_HZ:,.0f} Hz. Export less.")
    if not 0 < n_samples / rate_hz <= MAX_DURATION_S - abs(header["first_s"]):
        raise InputError("holds no samples, or over ten years of them. Export it again.")
    # MNE would notice a file that is cut short only in the job that reads its end.
    samples = Path(header["files"][0])
    width = 2 if suffix_of(path) == ".eeg" else 4 * (suffix_of(samples) == ".fdt")
    if samples.stat().st_size < width * n_signals * n_samples:
        raise InputError("is cut short. Copy or export it again.")
    if suffix_of(path) == ".vhdr":
        brainvision.check_whole(path, samples, n_signals, n_samples)
    return header


def _check_names(path: Path) -> None:
    """MNE looks for these files under one spelling, and goes on without some of them."""
    needed = {".eeg": (".PNT", ".LOG", ".21E"), ".vhdr": (".vhdr",)}.get(suffix_of(path), ())
    for right in map(path.with_suffix, needed):
        if not right.exists() and (wrong := path.with_suffix(right.suffix.swapcase())).exists():
            raise InputError(f"cannot be read whole until {wrong.name} is renamed {right.name}.")


@lru_cache(maxsize=2)
def _raw(path: Path, modified: int) -> Any:
    import mne

    return getattr(mne.io, FORMATS[suffix_of(path)][1])(path, verbose="critical")


def _read(path: Path, offset: int, channels: Sequence[int], first: int, stop: int) -> Signal:
    if first == stop:
        return np.empty((len(channels), 0), np.float32)
    try:
        with warnings.catch_warnings(action="ignore"):
            raw = _raw(path, path.stat().st_mtime_ns)
            volts = raw.get_data(list(channels), offset + first, offset + stop, verbose="critical")
            return (volts * 1e6).astype(np.float32).reshape(len(channels), stop - first)
    except Exception:  # MNE raises all kinds
        raise InputError(f"{path}: is gone or cut short. Restore it and run again.") from None


def _channels(header: dict[str, Any], path: Path) -> Iterator[Channel]:
    suffix = suffix_of(path)
    units = dict(enumerate(brainvision.units(path) if suffix == ".vhdr" else ()))
    for i, (label, kind) in enumerate(header["kinds"].items()):
        unit = units.get(i, "V" if ".fif" in suffix else "uV")
        channel = Channel(label, unit, header["rate_hz"], None)
        if unit not in brainvision.MNE_UNITS:
            channel, kind = replace(channel, correction=(channel.unit_uv or 1) / 1e6), "eeg"
        # MNE takes any Nihon Kohden label with a Z for an auxiliary input, the midline included.
        midline = suffix == ".eeg" and re.fullmatch(r"[A-Z]{1,2}Z", label)
        why = "" if kind in _BRAIN or midline else "not EEG"
        yield replace(channel, left_out=why or ("marked bad" if label in header["bad"] else ""))


def _pieces(path: Path, marks: list[Event], n_samples: int, rate_hz: float) -> list[_Piece]:
    """MNE joins the parts of a file. Where it says how long the pause was, that becomes a gap."""
    seams = [mark for mark in marks if mark.label in _SEAMS and abs(mark.onset_s) < MAX_DURATION_S]
    if len(seams) > MAX_GAPS:
        raise InputError(f"has over {MAX_GAPS:,} gaps. Export it in several files.")
    stamps = brainvision.segment_times(path) if seams and suffix_of(path) == ".vhdr" else {}
    pieces = [_Piece(0, n_samples, 0.0)]
    for seam in seams:
        last, cut = pieces[-1], int(seam.onset_s * rate_hz + 0.75)  # some lie between two samples
        if not last.first < cut < n_samples:
            continue
        resume, end_s = cut, last.onset_s + (cut - last.first) / rate_hz
        if (
            seam.label == "BAD_ACQ_SKIP" and 0 <= seam.duration_s < MAX_DURATION_S
        ):  # filled with zeros
            resume = min(cut + round(seam.duration_s * rate_hz), n_samples)
            onset_s = end_s + seam.duration_s
        elif seam.label == "boundary" and seam.duration_s > 1 / rate_hz:  # what was cut out
            onset_s = end_s + seam.duration_s
        else:
            onset_s = stamps.get(cut, np.nan) - stamps.get(0, np.nan)
        if not end_s - 1 < onset_s < MAX_DURATION_S:
            raise InputError(
                f"was joined from parts at {end_s:g} s, and does not say how far apart they lie. "
                "Export it as EDF+D, or each part as a file of its own."
            )
        pieces[-1:] = last._replace(stop=cut), _Piece(resume, n_samples, max(onset_s, end_s))
    return [piece for piece in pieces if piece.first < piece.stop]
