"""Writes small BrainVision, EEGLAB, FIF and Nihon Kohden files, from the formats' layouts.

Each takes (channels, samples) in µV, and events as (onset in s, duration in s, label).
"""

from datetime import UTC

import mne
import numpy as np
from edf_files import START
from scipy.io import savemat

RATE_HZ = 100
LABELS = ["C3", "CZ", "ECG"]


def write_brainvision(path, signal, events=(), start=START, pauses=(), unit="µV"):
    """`pauses` are the (first sample, start) of later segments."""
    channels = "".join(f"Ch{i}={label},,0.5,{unit}\n" for i, label in enumerate(LABELS, 1))
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={path.stem}.eeg\n"
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={path.stem}.vmrk\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(LABELS)}\n"
        f"SamplingInterval={10**6 // RATE_HZ}\n[Binary Infos]\nBinaryFormat=INT_16\n"
        f"[Channel Infos]\n{channels}",
        encoding="utf-8",
    )
    marks = [
        f"New Segment,,{first + 1},1,0" + (f",{time:%Y%m%d%H%M%S%f}" if time else "")
        for first, time in [(0, start), *pauses]
    ] + [f"Comment,{x},{round(t * RATE_HZ) + 1},{round(d * RATE_HZ) or 1},0" for t, d, x in events]
    path.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
        + "".join(f"Mk{i}={mark}\n" for i, mark in enumerate(marks, 1))
    )
    np.round(signal.T * 2).astype("<i2").tofile(path.with_suffix(".eeg"))


def write_eeglab(path, signal, events=(), start=None):
    kinds = [("type", object), ("latency", float), ("duration", float)]
    marks = np.array([(x, t * RATE_HZ + 1, d * RATE_HZ) for t, d, x in events], kinds)
    fields = {"nbchan": len(LABELS), "pnts": signal.shape[1], "srate": float(RATE_HZ), "trials": 1}
    fields |= {"chanlocs": np.array([(label,) for label in LABELS], [("labels", object)])}
    fields |= {"xmin": 0.0, "data": f"{path.stem}.fdt", "event": marks}
    savemat(path, {"EEG": fields}, appendmat=False)
    signal.T.astype("<f4").tofile(path.with_suffix(".fdt"))


def write_fif(path, signal, events=(), start=START, first_sample=0, bads=(), **saving):
    info = mne.create_info(LABELS, RATE_HZ, ["eeg", "eeg", "ecg"])
    info["bads"], info["line_freq"] = list(bads), 50
    raw = mne.io.RawArray(signal * 1e-6, info, first_sample, verbose="error")
    raw.set_meas_date(start and start.replace(tzinfo=UTC))
    if events:
        raw.set_annotations(mne.Annotations(*zip(*events, strict=True)))
    raw.save(path, verbose="error", **saving)


def write_nihon_kohden(path, signal, events=(), start=START):
    """Its channels are C3, CZ and X1, and its events are whole seconds with no duration."""

    def write(suffix, size, parts):
        data = bytearray(size)
        for place, value in ({0: version} | parts).items():
            data[place : place + len(value)] = value
        path.with_suffix(suffix).write_bytes(data)

    def u32(value):
        return value.to_bytes(4, "little")

    version, control, block = b"EEG-1100A V01.00", 0x400, 0x17FE
    rows = np.vstack([np.round(signal * 65535 / 6399.902), np.zeros(signal.shape[1])])
    parts = {0x81: version, 0x91: b"\1", 0x92: u32(control), control + 17: b"\1" + u32(block)}
    parts |= {block: b"\1", block + 0x1A: RATE_HZ.to_bytes(2, "little")}
    parts |= {block + 0x1C: u32(signal.shape[1] * 10 // RATE_HZ), block + 0x26: b"\3"}
    parts |= {block + 0x27 + 10 * i: bytes([code]) for i, code in enumerate([4, 17, 26])}
    write(
        path.suffix, block + 0x45, parts | {block + 0x45: (rows.T + 32768).astype("<u2").tobytes()}
    )
    write(".PNT", 0x100, {0x40: f"{start:%Y%m%d%H%M%S}".encode()})
    marks = [(t, f"{x} onset") for t, _, x in events] + [(t + d, f"{x} end") for t, d, x in events]
    logs = b"".join((x.ljust(20, "\0") + f"0000{t:02}").encode().ljust(45, b"0") for t, x in marks)
    parts = {0x91: b"\1", 0x92: u32(control), control + 1: version, control + 0x14: logs}
    write(".LOG", 0x800, parts | {control + 0x12: bytes([len(marks)])})


WRITERS = {
    "a.vhdr": write_brainvision,
    "a.set": write_eeglab,
    "a.fif": write_fif,
    "a.fif.gz": write_fif,
    "a.EEG": write_nihon_kohden,
}
