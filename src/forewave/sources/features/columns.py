"""Chooses which of a table's columns are values, and reads them."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forewave.errors import InputError
from forewave.sources.features.cells import FORM, Cells, is_text
from forewave.sources.features.numbers import Floats, read_numbers
from forewave.sources.features.times import is_moment
from forewave.sources.folder.channel_labels import matches
from forewave.sources.folder.channels import Choice
from forewave.sources.folder.forms import BLANK
from forewave.sources.folder.layout import fold
from forewave.sources.problems import Problems, listing

MAX_WORDS = 20
_INDEX = re.compile(r"(?i)|unnamed: ?[\d.]+|__index_level_\d+__|level_0|index|row|#")
_OF_TIME = re.compile(
    r"(?i)time|date|stamp|elapsed|epoch|unix|window|sample|(?<![a-z])"
    r"(t|s|ms|sec|second|min|minute|h|hour|day|start|end|stop|row|idx|index|id|n|no)s?(?![a-z])"
)
_EXCLUDE = "name the column under `exclude` in `channels`"
_CURE = f"Correct or empty the cell, or {_EXCLUDE}."
_LEAKS = "as they tell the time or count the rows"


def read_values(
    cells: Cells,
    used: Collection[int],
    times_s: Floats,
    marks: set[str],
    choice: Choice,
    wanted: Sequence[str] | None,
    notes: list[str],
) -> dict[str, Floats]:
    """Return the numbers by column name: those `wanted` by a model, or else per the `choice`.

    Skip the columns at the indices `used`, and any that tell the time or count the rows unless
    they are asked for by name. `marks` are the decimal marks. Append to `notes` what was left out.
    """
    names = {i: _renamed(name, choice) for i, name in enumerate(cells.header) if i not in used}
    if wanted is None:
        _check_choice(cells, list(names.values()), choice)
    else:
        names, choice = _picked(cells, names, wanted), Choice()
    values: dict[str, Floats] = {}
    problems, left_out = Problems(), defaultdict(list)
    for i, name in names.items():
        is_asked = wanted is not None or fold(name) in map(fold, choice.include)
        if matches(name, choice.exclude) or (choice.include and not matches(name, choice.include)):
            left_out["as `channels` asks"].append(name)
        elif not is_asked and _is_clock(name, cells.columns[i]):
            left_out[_LEAKS].append(name)
        elif name in values:
            problems.append(f"{cells.path}: has two columns called {name!r}. Rename one.")
        else:
            with problems.at():
                numbers = _numbers(cells, i, name, marks)
                rises = not is_asked and _rises(numbers, times_s)
                if rises and _OF_TIME.search(name):
                    left_out[_LEAKS].append(name)
                    continue
                values[name] = numbers
                if rises:
                    notes.append(f"{name} only ever rises. If it tells the time, {_EXCLUDE}.")
    problems.raise_any()
    if not values:
        raise InputError(f"{cells.path}: has no column of values. Add one, or check `channels`.")
    for why, which in left_out.items():
        notes.append(f"Left out, {why}: {listing((x or '(no heading)' for x in which), 64)}.")
    return values


def with_words_as_numbers(cells: Cells, used: Collection[int]) -> Cells:
    """Return the cells with each column of a few words, such as N2 or REM, as 0/1 columns.

    The first word's takes the column's place and heading, and the others are appended as
    `heading=word`. The columns at the indices `used` stay as they are.
    """
    header, columns = list(cells.header), list(cells.columns)
    for i, column in enumerate(cells.columns):
        if i in used or not is_text(column):
            continue
        texts = pc.utf8_lower(column).fill_null("")
        words = sorted(set(texts.unique().to_pylist()) - set(BLANK))
        if len(words) <= MAX_WORDS and any(word[:1].isalpha() for word in words):
            first, *others = (pc.equal(texts, word).cast(pa.float64()) for word in words)
            columns[i] = first
            columns += others
            header += [f"{header[i]}={word}" for word in words[1:]]
    return replace(cells, header=header, columns=columns)


def _numbers(cells: Cells, i: int, name: str, marks: set[str]) -> Floats:
    """Return column `i` as numbers, or raise `InputError` at a cell that is not a number."""

    def place(row: int) -> str:
        return f"{cells.place(row)}, column {name[:40]!r}"

    return read_numbers(cells.columns[i], marks, cells.separator, place, _CURE)


def _renamed(heading: str, choice: Choice) -> str:
    """Return a heading's new name in `choice.rename`, or else the heading with tidied spaces."""
    heading = " ".join(heading.split())
    return next((new for old, new in choice.rename.items() if matches(heading, [old])), heading)


def _check_choice(cells: Cells, names: list[str], choice: Choice) -> None:
    """Raise `InputError` if a name that the choice includes or expects matches no column."""
    for asked in (*choice.include, *choice.expect):
        if not any(matches(name, [asked]) for name in names):
            raise InputError(
                f"{cells.path}: no column is called {asked!r}. "
                f"In `channels`, choose from {listing(names, 300)}."
            )


def _picked(cells: Cells, names: dict[int, str], wanted: Sequence[str]) -> dict[int, str]:
    """Return the `wanted` names by column index, or raise `InputError` if any is missing.

    A name without an exact match is matched in any letter case.
    """
    picked: dict[int, str] = {}
    for name in wanted:
        alike = [i for i in names if fold(names[i]) == fold(name)]
        picked |= dict.fromkeys([i for i in alike if names[i] == name] or alike, name)
    if lacking := [name for name in wanted if name not in picked.values()]:
        raise InputError(
            f"{cells.path}: lacks {len(lacking)} of the model's {len(wanted)} columns: "
            f"{listing(lacking, 20)}. Its own are {listing(names.values(), 20)}. Add them, or "
            "`rename` them in `channels`."
        )
    return picked


def _is_clock(name: str, column: pa.ChunkedArray) -> bool:
    """Return whether a column's name, type or first cells show it to hold times or row numbers."""
    if _INDEX.fullmatch(name) or pa.types.is_temporal(column.type):
        return True
    if FORM.column(name) in ("time", "date") and len(name) > 3:  # T may be a temperature
        return True
    some = column.filter(pc.not_equal(column, ""))[:5].to_pylist() if is_text(column) else []
    return bool(some) and all(map(is_moment, some))


def _rises(numbers: Floats, times_s: Floats) -> bool:
    """Return whether the numbers, in order of time, never fall and rise at least twice."""
    for n_rows in (1000, len(numbers)):  # the first rows nearly always settle it
        ordered = numbers[np.argsort(times_s[:n_rows], kind="stable")]
        if ((rises := np.diff(ordered[~np.isnan(ordered)])) < 0).any():
            return False
    return bool(np.count_nonzero(rises) > 1)
