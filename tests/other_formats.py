"""Writes small BrainVision, EEGLAB, FIF and Nihon Kohden files, from the formats' layouts.

Each takes (channels, samples) in µV, and events as (onset in s, duration in s, label). `about` goes
into every field of free text that the header has, and `page` is the code page of all text.
"""

from datetime import UTC
from functools import partial

import mne
import numpy as np
from edf_files import START, write_edf
from matlab_files import save_73
from scipy.io import savemat

RATE_HZ = 100
LABELS = ["C3", "CZ", "ECG"]


def write_edf_plus(path, signal, events=(), start=START, labels=LABELS, about="", page="utf-8"):
    free = ("patient", "recording", "transducer", "prefiltering", "spare")
    fields = dict.fromkeys(free, about.encode(page)) if about else {}
    labels = [label.encode(page) for label in labels]
    write_edf(path, signal, RATE_HZ, labels, start, notes=events, page=page, **fields)


def write_brainvision(
    path,
    signal,
    events=(),
    start=START,
    pauses=(),
    unit="µV",
    labels=LABELS,
    about="",
    page="utf-8",
):
    """`pauses` are the (first sample, start) of later segments."""
    markers = path.with_suffix(path.suffix.replace("hdr", "mrk"))
    unit = unit if unit.encode(page, "ignore").decode(page) == unit else "μV"
    channels = "".join(f"Ch{i}={label},{about},0.5,{unit}\n" for i, label in enumerate(labels, 1))
    codepage = "UTF-8" if page == "utf-8" else "ANSI"
    common = f"; {about}\n[Common Infos]\nCodepage={codepage}\nDataFile={path.stem}.eeg\n"
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={markers.name}\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(labels)}\n"
        f"SamplingInterval={10**6 // RATE_HZ}\n[Binary Infos]\nBinaryFormat=INT_16\n"
        f"[Channel Infos]\n{channels}" + f"[Comment]\n{about}\n" * bool(about),
        encoding=page,
    )
    marks = [
        f"New Segment,{about},{first + 1},1,0" + (f",{time:%Y%m%d%H%M%S%f}" if time else "")
        for first, time in [(0, start), *pauses]
    ] + [f"Comment,{x},{round(t * RATE_HZ) + 1},{round(d * RATE_HZ) or 1},0" for t, d, x in events]
    markers.write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
        + "".join(f"Mk{i}={mark}\n" for i, mark in enumerate(marks, 1)),
        encoding=page,
    )
    if path.suffix == ".ahdr":  # it stores one channel more than it lists
        signal = np.vstack([signal, np.ones(signal.shape[1])])
    np.round(signal.T * 2).astype("<i2").tofile(path.with_suffix(".eeg"))


def write_eeglab(
    path, signal, events=(), start=None, labels=LABELS, about="", v73=False, flat=False, **fields
):
    """`flat` saves each field as a variable, as EEGLAB does since 2021. `fields` replace ours."""
    kinds = [("type", object), ("latency", float), ("duration", float)]
    marks = np.array([(x, t * RATE_HZ + 1, d * RATE_HZ) for t, d, x in events], kinds)
    own = {"nbchan": len(labels), "pnts": signal.shape[1], "srate": float(RATE_HZ), "trials": 1}
    own |= {"chanlocs": np.array([(label,) for label in labels], [("labels", object)])}
    own |= {"xmin": 0.0, "data": f"{path.stem}.fdt", "event": marks}
    free = ("setname", "filename", "filepath", "subject", "group", "comments", "history")
    own |= dict.fromkeys(free if about else (), about) | fields
    (save_73 if v73 else partial(savemat, appendmat=False))(path, own if flat else {"EEG": own})
    if isinstance(own["data"], str):
        signal.T.astype("<f4").tofile(path.with_suffix(".fdt"))


def write_fif(
    path, signal, events=(), start=START, first_sample=0, bads=(), labels=LABELS, about="", **saving
):
    kinds = ["ecg" if label == "ECG" else "eeg" for label in labels]
    info = mne.create_info(list(labels), RATE_HZ, kinds)
    info["bads"], info["line_freq"] = list(bads), 50
    if about:
        info["description"] = info["experimenter"] = about
        info["subject_info"] = dict.fromkeys(["his_id", "first_name", "last_name"], about)
    raw = mne.io.RawArray(signal * 1e-6, info, first_sample, verbose="error")
    raw.set_meas_date(start and start.replace(tzinfo=UTC))
    if events:
        raw.set_annotations(mne.Annotations(*zip(*events, strict=True)))
    raw.save(path, verbose="error", **saving)


def write_nihon_kohden(
    path,
    signal,
    events=(),
    start=START,
    pauses=(),
    labels=(),
    about="",
    page="utf-8",
    model="1100A",
):
    """Without `labels`, its channels are C3, CZ and X1. `pauses` are as in BrainVision.

    Events are in whole seconds. One with a duration is logged as an onset and an end.
    """
    version = f"EEG-{model} V01.00".encode()
    codes = range(len(labels)) if labels else [4, 17, 26]
    firsts = [first for first, _ in pauses]
    starts = [start, *(time for _, time in pauses)]
    control, at = 0x400, 0x17FE
    parts = {0: version, 0x4F: about.encode(page), 0x81: version, 0x91: b"\1" + _u32(control)}
    parts[control + 17] = bytes([len(starts)])
    for i, (own, time) in enumerate(zip(np.split(signal, firsts, axis=1), starts, strict=True)):
        parts[control + 18 + 20 * i] = _u32(at)
        parts[at] = _nihon_block(own, time, codes)
        at += len(parts[at])
    if model == "1200A":  # a stub, and then a chain of addresses that leads to the samples
        parts[0x17FE] = _nihon_block(np.zeros((1, RATE_HZ)), start, [0])
        parts |= {0x3EE: _u32(0x2000), 0x2000 + 18: _u32(0x2100), 0x2100 + 20: _u32(0x2200)}
        parts[0x2200 + 68] = _u32(len(codes)) + _nihon_inputs(codes) + _nihon_samples(signal)
    _write_parts(path, parts)

    stamp = f"{start:%Y%m%d%H%M%S}".encode()
    _write_parts(path.with_suffix(".PNT"), {0: version, 0x40: stamp, 0x62E: about.encode(page)})
    if labels:
        rows = "".join(f"{code:04}={label}\r\n" for code, label in enumerate(labels))
        path.with_suffix(".21E").write_bytes(f"[ELECTRODE]\r\n{rows}".encode(page))

    marks = [(t, f"{x} onset" if d else x) for t, d, x in events]
    marks += [(t + d, f"{x} end") for t, d, x in events if d]
    entries = [
        x.encode(page)[:20].ljust(20, b"\0") + b"%02d%02d%02d" % (t // 3600, t // 60 % 60, t % 60)
        for t, x in marks
    ]
    parts = {0: version, 0x91: b"\1" + _u32(control), control + 1: version}
    parts[control + 0x12] = bytes([len(marks), 0]) + b"".join(x.ljust(45, b"0") for x in entries)
    _write_parts(path.with_suffix(".LOG"), parts)


def _nihon_block(signal, start, codes):
    head = b"\1".ljust(0x14, b"\0") + bytes.fromhex(f"{start:%y%m%d%H%M%S}")
    head += RATE_HZ.to_bytes(2, "little") + _u32(signal.shape[1] * 10 // RATE_HZ)
    head = head.ljust(0x26, b"\0") + bytes([len(codes)])
    return head + _nihon_inputs(codes) + _nihon_samples(signal)


def _nihon_inputs(codes):
    return b"".join(code.to_bytes(10, "little") for code in codes)


def _nihon_samples(signal):
    rows = np.vstack([np.round(signal * 65535 / 6399.902), np.zeros(signal.shape[1])])
    return (rows.T + 32768).astype("<u2").tobytes()


def _write_parts(path, parts):
    with path.open("wb") as file:
        for place, value in parts.items():
            file.seek(place)
            file.write(value)


def _u32(value):
    return value.to_bytes(4, "little")


WRITERS = {
    "a.vhdr": write_brainvision,
    "a.ahdr": write_brainvision,
    "a.set": write_eeglab,
    "a.v73.set": partial(write_eeglab, v73=True),
    "a.fif": write_fif,
    "a.fif.gz": write_fif,
    "a.EEG": write_nihon_kohden,
}
EVERY_FORMAT = {"a.edf": write_edf_plus, "a.bdf": write_edf_plus, **WRITERS}


def write(path, seconds=10, events=(), labels=LABELS, **options):
    """A file of noise in the format of its suffix. Returns the signal."""
    writer = max((x for x in EVERY_FORMAT if path.name.endswith(x[1:])), key=len)
    signal = np.random.default_rng(0).integers(-200, 200, (len(labels), seconds * RATE_HZ))
    path.parent.mkdir(parents=True, exist_ok=True)
    EVERY_FORMAT[writer](path, signal.astype(float), events, labels=labels, **options)
    return signal
