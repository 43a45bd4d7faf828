"""Joins a patient's rows into a table over time: sorted, distinct, and on one grid."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np

from forewave.errors import InputError
from forewave.sources.features.finding import find_tables
from forewave.sources.features.grid import on_grid
from forewave.sources.features.numbers import Floats, Place
from forewave.sources.features.rows import Rows, read_rows
from forewave.sources.features.times import shown_at
from forewave.sources.features.zones import check_steady, offsets_in
from forewave.sources.folder.dates import DAY_S
from forewave.sources.folder.layout import fold
from forewave.sources.folder.reading import Reading
from forewave.sources.folder.summer_time import zone_named
from forewave.sources.problems import Problems, listing

MAX_YEARS = 100


@dataclass(frozen=True, eq=False)
class TableOverTime:
    """Holds one patient's values, each row with the time at which it became known.

    Attributes
    ----------
    file : the name of the file with the first row.
    times_s : rising, and whole steps apart. They are the table's own seconds, or from `origin`.
    origin : the first row's date and time, if the table is dated.
    values : of shape (rows, columns), with NaN for an empty cell.
    zone : that of a dated table's clock, if it is known.
    paths : all files that the rows are from, each with the time of its first, in that order.
    """

    file: str
    columns: tuple[str, ...]
    step_s: float
    times_s: Floats
    origin: datetime | None
    values: Floats
    notes: tuple[str, ...] = ()
    zone: tzinfo | None = None
    paths: tuple[tuple[Path, float], ...] = ()


def read_tables(
    path: Path, reading: Reading, patient: str | None = None, with_words: bool = False
) -> dict[str, TableOverTime]:
    """Return the tables in a file or folder by patient, in order of name, or one `patient`'s.

    If it is read `with_words`, a column of text gives a column of 0 and 1 for each of its words.
    """
    files = find_tables(Path(path), reading)
    own = {file: name for file, name in files.items() if patient and fold(name) == fold(patient)}
    how = reading, patient, with_words
    tables = read_files(own, *how) or read_files(files, *how)
    if not tables:
        raise InputError(f"{path}: has no table or row of the patient {patient!r}. Check the name.")
    return tables


def read_files(
    files: Mapping[Path, str],
    reading: Reading,
    patient: str | None = None,
    with_words: bool = False,
) -> dict[str, TableOverTime]:
    """Read the files into one table for each patient, or for `patient` alone.

    `files` maps each path to its patient, which a patient column in the file overrules.
    """
    problems, parts = Problems(), defaultdict(list)
    for path, owner in files.items():
        with problems.at():
            for name, rows in read_rows(
                path, owner, reading, patient, with_words=with_words
            ).items():
                parts[name].append(rows)
    tables, spellings = {}, dict[str, str]()
    for name in sorted(parts):
        with problems.at():
            if (other := spellings.setdefault(fold(name), name)) != name:
                place = parts[name][0].cells.place(0)
                raise InputError(f"{place}: {name!r} is elsewhere {other!r}. Spell it one way.")
            tables[name] = joined(parts.pop(name), reading)
    Problems(dict.fromkeys(problems)).raise_any()
    return tables


def joined(parts: Sequence[Rows], reading: Reading) -> TableOverTime:
    """Join a patient's rows from one or more files into a sorted table on a regular grid.

    Drop exact repeats, and raise `InputError` if rows have the same time but other values.
    """
    parts = sorted(parts, key=lambda part: part.times.seconds.min())
    if len({(x.times.is_dated, x.times.is_days, x.times.offsets_s is None) for x in parts}) > 1:
        files = listing(str(part.cells.path) for part in parts)
        raise InputError(f"{files}: give their times in different ways. Write them alike.")
    firsts = np.cumsum([0, *(len(part.times.seconds) for part in parts)])
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))

    def place(row: int) -> str:
        i = int(np.searchsorted(firsts, row, "right")) - 1
        return parts[i].cells.place(row - firsts[i])

    columns = tuple(dict.fromkeys(name for part in parts for name in part.values))
    values = np.full((firsts[-1], len(columns)), np.nan, order="F")
    for part, first in zip(parts, firsts, strict=False):
        for name, numbers in part.values.items():
            values[first : first + len(numbers), columns.index(name)] = numbers
    is_dated = parts[0].times.is_dated
    zone: tzinfo | None = zone_named(reading.time_zone) if reading.time_zone and is_dated else None
    times_s, offsets_s = _steady(parts, zone, place, notes)

    order = np.argsort(times_s, kind="stable")
    if (np.diff(order) < 0).any():
        notes.append("The rows were not in order of time, and were sorted.")
    if len(repeats := np.flatnonzero(np.diff(times_s[order]) == 0) + 1):
        a, b = values[order[repeats - 1]], values[order[repeats]]
        if (differs := ((a != b) & ~(np.isnan(a) & np.isnan(b))).any(axis=1)).any():
            at = repeats[differs.argmax()]
            raise InputError(
                f"{place(order[at])}: has the time of {place(order[at - 1])}, but other values. "
                "Keep one row, or give times to the second, or add a column `patient`."
            )
        notes.append(f"Rows that repeat another exactly were dropped: {len(repeats):,}.")
        order = np.delete(order, repeats)
    step_s, grid_s = on_grid(times_s[order], lambda row: place(order[row]), notes)

    origin, zero_s = None, grid_s[0] if is_dated else 0.0
    if is_dated and offsets_s is None:
        origin = shown_at(zero_s)
    elif offsets_s is not None:
        own = timezone(timedelta(seconds=offsets_s[order[0]]))
        origin = shown_at(zero_s).replace(tzinfo=UTC).astimezone(zone or own)
        # With a fixed offset, adding seconds to it is right across summer time.
        origin = origin.astimezone(timezone(origin.utcoffset() or timedelta()))
        zone = zone or (None if np.ptp(offsets_s) else own)
    starts_s = np.minimum.reduceat(times_s, firsts[:-1]) - zero_s
    paths = tuple((x.cells.path, float(s)) for x, s in zip(parts, starts_s, strict=True))
    if len(order) < len(values) or (np.diff(order) < 0).any():
        values = values[order]
    about = tuple(notes), zone, paths
    return TableOverTime(paths[0][0].name, columns, step_s, grid_s - zero_s, origin, values, *about)


def _steady(
    parts: Sequence[Rows], zone: tzinfo | None, place: Place, notes: list[str]
) -> tuple[Floats, Floats | None]:
    """Return the rows' times in seconds without summer-time jumps, and their UTC offsets.

    The times are in UTC if offsets are returned, and otherwise on the table's own clock, with None
    for the offsets. A date without a time stands for the end of that day.
    """
    shown_s, kind = np.concatenate([part.times.seconds for part in parts]), parts[0].times
    if np.ptp(shown_s) > MAX_YEARS * 366 * DAY_S:
        row = int(np.argmax(abs(shown_s - np.median(shown_s))))
        raise InputError(f"{place(row)}: lies over {MAX_YEARS} years from other rows. Correct it.")
    if not kind.is_dated:
        return shown_s, None
    if kind.is_days:
        notes.append("A row with a date alone covers that day, and counts as known at its end.")
        return shown_s + DAY_S, None
    if kind.offsets_s is not None:
        offsets_s = np.concatenate([np.asarray(part.times.offsets_s) for part in parts])
        return shown_s - offsets_s, offsets_s
    steps_s = np.diff(np.sort(shown_s, kind="stable"))
    steps_s = steps_s[steps_s > 0]
    is_coarse = bool(len(steps_s) and steps_s.min() > 3600)
    if is_coarse and not (shown_s % DAY_S).any():
        notes.append("A row at 00:00 covers the day before. For the day itself, give a date alone.")
    if not zone:
        notes += check_steady(shown_s, is_coarse, place)
        return shown_s, None
    if is_coarse and not (steps_s % steps_s.min()).any():  # the rows keep to the clock on the wall
        return shown_s, None
    offsets_s = offsets_in(zone, shown_s, place)
    return shown_s - offsets_s, offsets_s
