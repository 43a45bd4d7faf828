"""Builds small folders of recordings, and reads them."""

from datetime import timedelta

import numpy as np
import openpyxl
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


def read_one(folder, **options):
    (timeline,) = read_folder(folder, **options)
    return timeline


def extents(timeline):
    return [(round(r.start_s, 6), round(r.end_s, 6)) for r in timeline.recordings]


def noted(timeline):
    return "\n".join(timeline.notes)


def tsv(path, *rows):
    """A BIDS table, from rows with commas."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(rows).replace(",", "\t"), encoding="utf-8")


def sheet(path, *rows, **formats):
    """A workbook of one sheet, with number formats by cell, as in C2="h:mm"."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, number_format in formats.items():
        book.active[cell].number_format = number_format
    book.save(path)


def replace_in(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


def cut(path, n_bytes):
    """Takes bytes off the end of a file."""
    path.write_bytes(path.read_bytes()[:-n_bytes])
