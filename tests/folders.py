"""Builds small folders of recordings, and reads them."""

from datetime import timedelta

import numpy as np
import pytest
from edf_files import START, write_edf

from forewave.errors import InputError
from forewave.sources.folder import read_folder


def table(folder, *rows, header="file,onset,duration", name="seizures.csv"):
    (folder / name).write_text("\n".join([header, *rows]), encoding="utf-8")


def edf(path, at_s=0, labels=("C3",), rate_hz=10, start=START, seconds=4, **fields):
    """A file in which channel i holds 100 i plus the sample's number."""
    rates = np.broadcast_to(rate_hz, len(labels))
    signal = [100 * i + np.arange(round(seconds * rate)) % 30000 for i, rate in enumerate(rates)]
    write_edf(path, signal, rate_hz, labels, start + timedelta(seconds=at_s), **fields)


def starts(timeline):
    return [(recording.name, recording.start_s) for recording in timeline.recordings]


def spans(timeline):
    return [(round(s.onset_s, 6), round(s.end_s, 6)) for s in timeline.seizures]


def refusal(folder, **options):
    with pytest.raises(InputError) as error:
        read_folder(folder, **options)
    return str(error.value)
