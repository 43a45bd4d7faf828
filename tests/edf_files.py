"""Writes small EDF and BDF files, including ones that bend the standard."""

from datetime import datetime
from pathlib import Path

import numpy as np

START = datetime(2020, 1, 2, 9, 1, 17)
FILE_FIELDS = {
    "version": 8, "patient": 80, "recording": 80, "date": 8, "time": 8, "header_bytes": 8,
    "reserved": 44, "n_records": 8, "record_s": 8, "n_signals": 4,
}  # fmt: skip
SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8,
    "digital_min": 8, "digital_max": 8, "prefiltering": 80, "samples": 8, "spare": 32,
}  # fmt: skip


def write_edf(
    path, signal_uv, rate_hz, labels, start=START, *, stamps=None, notes=(), page="utf-8", **fields
):
    """Writes (channels, samples), in whole records of 1 s, as BDF if `path` ends so.

    `rate_hz` may be a list, with one for each channel. Whole numbers within the digital range
    are stored exactly. `stamps`, each record's time in seconds, make it EDF+D, and `notes`, each
    (onset, duration, label), EDF+ with annotations in the code `page`. `fields` replace
    those of the header, a signal's with one value for all or a list.
    """
    path = Path(path)
    width = 3 if path.suffix.lower() == ".bdf" else 2
    top = 2 ** (8 * width - 1) - 1
    rates = np.broadcast_to(rate_hz, len(labels))
    signals, blocks = [], []
    for i, (label, values, rate) in enumerate(zip(labels, signal_uv, rates, strict=True)):
        values = np.asarray(values, float)
        peak = int(np.abs(values).max(initial=0)) + 1
        limit = top if peak <= top and np.all(values % 1 == 0) else peak
        samples = round(rate * float(fields.get("record_s", 1)))
        digital = np.round(values * top / limit).astype("<i4").reshape(-1, samples, 1)
        blocks.append(digital.view(np.uint8)[..., :width].reshape(len(digital), samples * width))
        signal = _signal(label, "uV", limit, top, samples)
        for name in fields.keys() & SIGNAL_FIELDS.keys():
            signal[name] = fields[name][i] if isinstance(fields[name], list) else fields[name]
        signals.append(signal)

    family = "BDF" if width == 3 else "EDF"
    if stamps is not None or notes:
        texts = [f"+{t}\x14\x14\0" for t in (range(len(blocks[0])) if stamps is None else stamps)]
        for i, (onset, duration, label) in enumerate(notes):  # not in the record that they are of
            length = f"\x15{duration}" if duration else ""
            texts[-1 - i % len(texts)] += f"{onset:+}{length}\x14{label}\x14\0"
        size = 100 if notes else 16
        signals.append(_signal(f"{family} Annotations", "", top, top, size))
        text = b"".join(text.encode(page).ljust(size * width, b"\0") for text in texts)
        blocks.append(np.frombuffer(text, np.uint8).reshape(len(texts), -1))
    header = {
        "version": b"\xffBIOSEMI" if width == 3 else "0",
        "patient": "X X X X",
        "recording": f"Startdate {start.strftime('%d-%b-%Y').upper()} X X X",
        "date": start.strftime("%d.%m.%y"),
        "time": start.strftime("%H.%M.%S"),
        "header_bytes": 256 * (1 + len(signals)),
        "reserved": f"{family}+C" * bool(notes) if stamps is None else f"{family}+D",
        "n_records": len(blocks[0]),
        "record_s": 1,
        "n_signals": len(signals),
    } | fields
    parts = [_pad(header[name], size) for name, size in FILE_FIELDS.items()]
    parts += [_pad(s.get(name, ""), size) for name, size in SIGNAL_FIELDS.items() for s in signals]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"".join(parts) + np.hstack(blocks).tobytes())
    return path


def _signal(label, unit, limit, top, samples):
    ranges = {
        "physical_min": -limit,
        "physical_max": limit,
        "digital_min": -top,
        "digital_max": top,
    }
    return {"label": label, "unit": unit, "samples": samples, **ranges}


def _pad(value, size):
    text = value if isinstance(value, bytes) else str(value).encode("latin-1")
    assert len(text) <= size, f"{value!r} does not fit in {size} bytes"
    return text.ljust(size)
