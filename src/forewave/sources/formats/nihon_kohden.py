"""Reads Nihon Kohden's Neurofax files.

MNE reads only the stub of an EEG-1200A file, and neither the blocks' times nor a log in a local
code page, so this reader is our own. The maker publishes no layout: the offsets are those that
MNE, Brainstorm and EDFbrowser use. The patient's fields in the .PNT file are never read.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from forewave.errors import InputError
from forewave.sources.formats.nihon_kohden_text import read_labels, read_log, read_start
from forewave.sources.formats.recording_file import (
    CUT_OFF,
    MAX_GAPS,
    MAX_SIGNALS,
    NOT_EEG,
    UNNAMED,
    Channel,
    Event,
    RecordingFile,
    Stretch,
    across_gaps,
)
from forewave.sources.formats.seams import resumed_s
from forewave.sources.timeline import Signal

MODELS = ("EEG-1100A", "EEG-1100B", "EEG-1100C", "EEG-1200A", "EEG-2100", "QI-403A", "DAE-2100D")
# An input's code says what it is, unless the .21E file names it.
_SCALP = "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 FZ CZ PZ E PG1 PG2 A1 A2 T1 T2"
_USUAL = dict(enumerate(_SCALP.split())) | {74: "BN1", 75: "BN2"}
_SPARE = {26 + i: f"X{1 + i}" for i in range(11)}
_DC = {42 + i: f"DC{1 + i:02}" for i in range(32)} | {76: "Mark1", 77: "Mark2"}
_EEG_STEP_UV = 6399.902 / 65535
_DC_STEP_UV = 24005.46e3 / 65535
_DAMAGED = "is a damaged Nihon Kohden file. Copy or export it again."


@dataclass(frozen=True)
class _Block:
    """An unbroken part. From the byte `address`, each sample has its inputs and one marker."""

    start: datetime | None
    rate_hz: int
    codes: tuple[int, ...]
    address: int
    n_samples: int

    def samples_in(self, file_bytes: int) -> int:
        return max(0, file_bytes - self.address) // (2 * len(self.codes) + 2)


def model_of(path: Path) -> str:
    """The recorder that a file's first bytes name, or nothing if they are not Nihon Kohden's."""
    if path.is_file():
        with suppress(OSError), path.open("rb") as file:
            if found := re.match(rb"(EEG|QI|DAE)-\d{3,4}[A-Z]?", file.read(16)):
                return found[0].decode()
    return ""


def open_nihon_kohden(path: Path) -> RecordingFile:
    """The caller names the file in any error."""
    with path.open("rb") as file:
        stated = _blocks(file, _known_model(path))
    size = path.stat().st_size
    blocks = [replace(b, n_samples=min(b.n_samples, b.samples_in(size))) for b in stated]
    notes = [CUT_OFF] * (blocks != stated)
    if not (blocks := [block for block in blocks if block.n_samples]):
        return RecordingFile(None, (), (), tuple(notes))
    if len({block.rate_hz for block in blocks}) > 1:
        raise InputError("changes its rate between blocks, which is not read. Export each as EDF+.")
    codes = [code for code in blocks[0].codes if all(code in block.codes for block in blocks)]
    if any(len(block.codes) > len(codes) for block in blocks):
        notes.append("only the channels that all of its blocks have are read")

    others = {suffix: _beside(path, suffix) for suffix in (".21E", ".LOG", ".PNT")}
    notes += ["has no .21E file, so its channels have the usual names"] * (not others[".21E"])
    notes += ["has no .LOG file, and so no annotations"] * (not others[".LOG"])
    labels = read_labels(others[".21E"]) if others[".21E"] else {}
    stretches = tuple(_stretches(path, blocks, codes))
    return RecordingFile(
        start=blocks[0].start or (read_start(others[".PNT"]) if others[".PNT"] else None),
        channels=tuple(_channel(code, labels, blocks[0].rate_hz) for code in codes),
        stretches=stretches,
        notes=tuple(notes),
        read_events=partial(_events, others[".LOG"], stretches),
        has_gaps_by_clock=True,
    )


def _known_model(path: Path) -> str:
    if not (model := model_of(path)):
        raise InputError(
            "is not Nihon Kohden's, and other makers' .eeg formats are not read. "
            "Export it as EDF+. If it is BrainVision's, put its .vhdr back."
        )
    if model not in MODELS:
        raise InputError(f"is from a Nihon Kohden {model}, which is not read. Export it as EDF+.")
    return model


def _blocks(file: BinaryIO, model: str) -> list[_Block]:
    controls = [_number(file, 0x92 + 20 * i, 4) for i in range(_number(file, 0x91, 1))]
    addresses = [
        _number(file, control + 18 + 20 * i, 4)
        for control in controls
        for i in range(_number(file, control + 17, 1))
    ]
    if not 0 < len(addresses) <= MAX_GAPS:
        raise InputError(_DAMAGED)
    size = os.fstat(file.fileno()).st_size
    # A file that was cut off still lists the blocks that it has lost.
    lost = _Block(None, 1, (), size, 1)
    blocks = [_block(file, at) if _has_head(file, at, size) else lost for at in addresses]
    if model != "EEG-1200A" or not (extension := _number(file, 0x3EE, 4)):
        return blocks
    if len(blocks) > 1:
        raise InputError(
            "is an EEG-1200A file of several blocks, which is not read. Export it as EDF+."
        )
    # This model keeps a stub in the usual place. Its own block has no length, and ends the file.
    at = _number(file, _number(file, extension + 18, 4) + 20, 4)
    if not 0 < (n_inputs := _number(file, at + 68, 2)) <= MAX_SIGNALS:
        raise InputError(_DAMAGED)
    codes = tuple(_number(file, at + 72 + 10 * i, 2) for i in range(n_inputs))
    block = replace(blocks[0], codes=codes, address=at + 72 + 10 * n_inputs)
    return [replace(block, n_samples=block.samples_in(size))]


def _has_head(file: BinaryIO, at: int, size: int) -> bool:
    return at + 0x27 <= size and at + 0x27 + 10 * _number(file, at + 0x26, 1) <= size


def _block(file: BinaryIO, at: int) -> _Block:
    if not (rate_hz := _number(file, at + 0x1A, 2) & 0x3FFF):
        raise InputError(_DAMAGED)
    start = None
    with suppress(ValueError):  # two decimal digits to a byte
        start = datetime.strptime(_bytes(file, at + 0x14, 6).hex(), "%y%m%d%H%M%S")
    codes = tuple(_number(file, at + 0x27 + 10 * i, 1) for i in range(_number(file, at + 0x26, 1)))
    tenths_s = _number(file, at + 0x1C, 4)
    return _Block(start, rate_hz, codes, at + 0x27 + 10 * len(codes), tenths_s * rate_hz // 10)


def _stretches(path: Path, blocks: list[_Block], codes: list[int]) -> Iterator[Stretch]:
    first = blocks[0].start
    end_s = 0.0
    stored_s = 0.0
    for block in blocks:
        stated_s = (block.start - first).total_seconds() if first and block.start else np.nan
        onset_s = resumed_s(stated_s, end_s, rounding_s=1) if stored_s else 0
        duration_s = block.n_samples / block.rate_hz
        read = partial(_read, path, block, codes)
        yield Stretch(onset_s, duration_s, read, onset_s - stored_s)
        end_s = onset_s + duration_s
        stored_s += duration_s


def _channel(code: int, labels: dict[int, str], rate_hz: float) -> Channel:
    usual = (_USUAL | _SPARE | _DC).get(code, f"input {code + 1}")
    why = NOT_EEG if code in _DC else "" if code in labels or code in _USUAL else UNNAMED
    return Channel(labels.get(code, usual), "uV", rate_hz, _step_uv(code), why)


def _step_uv(code: int) -> float:
    return _DC_STEP_UV if code in _DC else _EEG_STEP_UV


def _events(log: Path | None, stretches: Sequence[Stretch]) -> list[Event]:
    return across_gaps(read_log(log), stretches) if log else []


def _read(
    path: Path, block: _Block, codes: list[int], channels: Sequence[int], first: int, stop: int
) -> Signal:
    if first == stop:
        return np.empty((len(channels), 0), np.float32)
    width = len(block.codes) + 1
    try:
        stored = np.memmap(
            path, "<u2", "r", block.address + 2 * width * first, (stop - first, width)
        )
    except (OSError, ValueError):
        raise InputError(f"{path}: is gone or cut short. Restore it and run again.") from None
    wanted = [codes[channel] for channel in channels]
    digital = np.asarray(stored).T[[block.codes.index(code) for code in wanted]]
    steps_uv = np.array([[_step_uv(code)] for code in wanted], np.float32)
    return (digital.astype(np.float32, order="C") - 32768) * steps_uv


def _beside(path: Path, suffix: str) -> Path | None:
    return next((p for p in map(path.with_suffix, (suffix, suffix.lower())) if p.is_file()), None)


def _bytes(file: BinaryIO, at: int, n: int) -> bytes:
    file.seek(at)
    if len(data := file.read(n)) < n:
        raise InputError(_DAMAGED)
    return data


def _number(file: BinaryIO, at: int, n_bytes: int) -> int:
    return int.from_bytes(_bytes(file, at, n_bytes), "little")
