"""Reads the table over time that `evaluation.covariates` names, such as sleep stages or doses."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict

from forewave.config.settings import Config
from forewave.errors import InputError
from forewave.sources.features import TableOverTime, read_tables
from forewave.sources.folder.layout import fold
from forewave.sources.folder.reading import Reading
from forewave.sources.problems import listing


class Covariates(TypedDict):
    """Says where one patient's covariates are. `name` is "" if the table has none of theirs."""

    path: str
    name: str
    time_zone: str | None
    fingerprint: str


def find_covariates(config: Config, patients: Sequence[str]) -> dict[str, Covariates]:
    """Check the table of covariates, and return where each patient's rows are, by patient.

    The result is empty if `evaluation.covariates` is not set.
    """
    if not (given := config["evaluation"]["covariates"]):
        return {}
    path = Path(given).expanduser().resolve()
    tables = read_tables(path, Reading(time_zone=config["time_zone"]), with_words=True)
    names = {fold(name): name for name in tables}
    if len(patients) == len(tables) == 1 and path.stem in tables:  # it names no patient
        names = {fold(patients[0]): path.stem}
    if not any(fold(patient) in names for patient in patients):
        raise InputError(
            f"{path}: has covariates for {listing(tables)}, but the patients are "
            f"{listing(patients)}. Add a column `patient`, or give each a file of their name."
        )
    found = {}
    for patient in patients:
        name = names.get(fold(patient), "")
        found[patient] = Covariates(
            path=str(path),
            name=name,
            time_zone=config["time_zone"],
            fingerprint=name and _fingerprint(tables[name]),
        )
    return found


def read_covariates(where: Covariates) -> TableOverTime | None:
    """Return one patient's table, with a column of 0 and 1 for each word in a column of text."""
    if not (name := where["name"]):
        return None
    reading = Reading(time_zone=where["time_zone"])
    return read_tables(Path(where["path"]), reading, name, with_words=True)[name]


def _fingerprint(table: TableOverTime) -> str:
    """Return a short hash of a table's times and values."""
    parts = str(table.origin).encode(), table.times_s.tobytes(), table.values.tobytes()
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
