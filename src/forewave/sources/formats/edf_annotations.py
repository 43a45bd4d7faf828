"""Reads the annotations of an EDF+ or BDF+ file, which may lie in any of its records."""

import re
from pathlib import Path

import numpy as np

from forewave.errors import InputError
from forewave.sources.code_pages import decode
from forewave.sources.formats.edf_header import Header
from forewave.sources.formats.recording_file import Event

MAX_EVENTS = 1_000_000
_CHUNK_BYTES = 2**26
_TIMES = re.compile(rb"([+-]\d{1,10}(?:\.\d*)?)(?:\x15(\d{1,10}(?:\.\d*)?|\.\d+)?)?")


def read_events(path: Path, header: Header, n_records: int, first_s: float) -> list[Event]:
    """`first_s` is the first sample's time after `header.start`, from which EDF+ counts."""
    places = [c.record_bytes for c in header.channels if c.is_annotations and c.samples_per_record]
    events: list[Event] = []
    step = max(1, _CHUNK_BYTES // header.record_bytes)
    for first in range(0, n_records if places else 0, step):
        shape = (min(step, n_records - first), header.record_bytes)
        records = np.memmap(path, np.uint8, "r", header.n_bytes + first * shape[1], shape)
        for place in places:
            text = np.array(records[:, place])
            # Most records hold only their time, and there no byte follows a closing 20.
            is_said = ((text[:, :-1] == 20) & (text[:, 1:] != 20) & (text[:, 1:] != 0)).any(axis=1)
            for record in np.flatnonzero(is_said):
                events += _parse(text[record].tobytes(), first_s, first + int(record))
                if len(events) > MAX_EVENTS:
                    raise InputError(f"has over {MAX_EVENTS:,} annotations. Give a seizure table.")
    return events


def _parse(text: bytes, first_s: float, record: int) -> list[Event]:
    events = []
    # Some exporters leave out the NUL between the record's own time and the first annotation.
    for entry in filter(None, re.split(rb"\0+|(?<=\x14\x14)(?=[+-]\d)", text)):
        times, *labels = entry.split(b"\x14")
        if not any(labels):
            continue
        if not (parsed := _TIMES.fullmatch(times.replace(b",", b"."))):
            raise InputError(
                f"has a damaged annotation in record {record + 1}. "
                "Export it again, or give a seizure table."
            )
        onset_s, duration_s = round(float(parsed[1]) - first_s, 9), float(parsed[2] or 0)
        events += [Event(onset_s, duration_s, decode(label.strip())) for label in labels if label]
    return events
