"""Reads one file's rows for each patient in it, without sorting or joining them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from forewave.errors import InputError
from forewave.sources.features.cells import FORM, Cells, read_cells
from forewave.sources.features.columns import read_values, with_words_as_numbers
from forewave.sources.features.numbers import Floats, shown_marks
from forewave.sources.features.times import Times, read_times
from forewave.sources.folder.layout import fold
from forewave.sources.folder.reading import Reading
from forewave.sources.problems import Problems

MAX_PATIENTS = 10_000


@dataclass(frozen=True)
class Rows:
    """Holds one patient's rows of one file. Of the `cells`, only their places are kept."""

    cells: Cells
    times: Times
    values: dict[str, Floats]
    notes: list[str]


def read_rows(
    path: Path,
    owner: str,
    reading: Reading,
    patient: str | None = None,
    wanted: Sequence[str] | None = None,
    with_words: bool = False,
) -> dict[str, Rows]:
    """Read a file's rows by patient, or only `patient`'s. All are `owner`'s if no column says.

    `wanted` names the columns that a model needs. `with_words` turns words into 0/1 columns.
    """
    cells, problems = read_cells(path), Problems()
    with problems.at(path):
        roles = FORM.columns(cells.header)
        if not len(cells.lines):
            raise InputError("has no rows below its header. Fill it in, or move it away.")
    problems.raise_any()
    marks = shown_marks(cells)
    times, used = read_times(cells, roles, marks)
    patients = {owner: np.arange(len(cells.lines))}
    if "patient" in roles:
        patients = _patients(cells, cells.columns[roles["patient"]])
        used.add(roles["patient"])
    found = {}
    for name, rows in patients.items():
        if patient is None or fold(patient) == fold(name):
            with problems.at():
                own, own_times, notes = cells.taken(rows), times.taken(rows), list[str]()
                choice = reading.choice(name)
                own = with_words_as_numbers(own, used) if with_words else own
                values = read_values(own, used, own_times.seconds, marks, choice, wanted, notes)
                found[name] = Rows(replace(own, columns=[]), own_times, values, notes)
    Problems(dict.fromkeys(problems)).raise_any()
    return found


def _patients(cells: Cells, column: pa.ChunkedArray) -> dict[str, NDArray[np.int64]]:
    """Return the row indices of each patient in a column, or raise `InputError` for a bad name."""
    try:
        column = column.cast(pa.string()).fill_null("")
    except pa.ArrowException:
        raise InputError(f"{cells.path}: its patients are no names. Store them as text.") from None
    if len(names := column.unique()) > MAX_PATIENTS:
        raise InputError(
            f"{cells.path}: names over {MAX_PATIENTS:,} patients. If that column holds values, "
            "rename it."
        )
    codes = pc.index_in(column, names).to_numpy().astype(np.int16)
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    patients = dict(zip(names.to_pylist(), groups, strict=True))
    for name, rows in patients.items():
        if not re.fullmatch(r"(?!\.)[^/\\\x00-\x1f]{1,100}", name):  # it will name a folder
            cause = f"{name[:40]!r} cannot name a patient" if name else "names no patient"
            raise InputError(
                f"{cells.place(rows[0])}: {cause}. Give every row a short name without a slash."
            )
    return patients
