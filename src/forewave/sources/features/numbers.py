"""Turns a column of cells into numbers, by the same rules as a seizure table's."""

import unicodedata
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from forewave.errors import InputError
from forewave.sources.features.cells import Cells, flags, is_text
from forewave.sources.folder.forms import BLANK
from forewave.sources.folder.spreadsheet import decimal_marks, parse_number

Floats = NDArray[np.float64]
Place = Callable[[int], str]
"""Gives the file and line of a row, for a message."""

_MISSING = [
    *BLANK, "null", "nat", "<na>", "missing", ".", "--", "–", "—", "inf", "+inf", "-inf",
    "infinity", "-infinity", "#n/a", "#div/0!", "#num!", "#value!",
]  # fmt: skip
_WORDS = {"true": 1.0, "false": 0.0}
_PLAIN = r"^[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?$"
_AMBIGUOUS = r"^[+-]?[1-9]\d{0,2}[%s]\d{3}$"
_TELLING = r"^[+-]?(\d*[%s](\d\d?|\d{4,})|(0|\d{4,})[%s]\d+)([eE][+-]?\d+)?$"


def shown_marks(cells: Cells) -> set[str]:
    """Return which of "." and "," a table uses as a decimal mark in unambiguous numbers."""
    texts = list(filter(is_text, cells.columns))
    marks = set()
    for mark in ".,":
        parts = (part for n in (1000, None) for column in texts for part in column[:n].chunks)
        marked = (part.filter(pc.match_substring(part, mark)) for part in parts)
        if any(_any_match(part, _TELLING % (mark, mark)) for part in marked):
            marks.add(mark)
    return marks


def read_numbers(
    column: pa.ChunkedArray, shown: set[str], separator: str, place: Place, cure: str
) -> Floats:
    """Return a column's numbers, with NaN where a cell is empty, missing or infinite.

    `shown` are the table's decimal marks. Any other text raises an `InputError` ending in `cure`.
    """
    if is_text(column):
        numbers = _from_text(column, shown, separator, place, cure)
    else:
        try:
            numbers = column.cast(pa.float64(), safe=False).to_numpy()
        except pa.ArrowException:
            raise InputError(f"{place(0)}: is no number. {cure}") from None
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _any_match(column: pa.Array | pa.ChunkedArray, pattern: str) -> bool:
    """Return whether any cell matches a regular expression."""
    return bool(pc.any(pc.match_substring_regex(column, pattern)).as_py())


def _from_text(
    column: pa.ChunkedArray, shown: set[str], separator: str, place: Place, cure: str
) -> Floats:
    """Parse a text column as numbers, with NaN for missing values, or raise `InputError`.

    If no decimal marks are `shown`, infer them from the `separator` and the column.
    """
    marks = shown or decimal_marks(["1"] * _any_match(column, r"^\d+$"), separator or ",")
    is_missing = pc.is_in(pc.ascii_lower(column), pa.array(_MISSING, column.type))
    column = pc.if_else(is_missing, None, column)
    if marks == {"."}:
        with suppress(pa.ArrowInvalid):
            return column.cast(pa.float64()).to_numpy()
    doubtful = {".": ",", ",": "."}.get("".join(marks), ".,")
    is_plain = pc.and_not(
        pc.match_substring_regex(column, _PLAIN),
        pc.match_substring_regex(column, _AMBIGUOUS % doubtful),
    )
    plain = pc.replace_substring(pc.if_else(is_plain, column, None), ",", ".")
    numbers = plain.cast(pa.float64()).to_numpy().copy()
    rows = np.flatnonzero(flags(pc.invert(is_plain)))
    others = column.take(rows).combine_chunks().dictionary_encode()
    codes, parsed = others.indices.to_numpy(), list[float]()
    for cell in others.dictionary:
        try:
            parsed.append(_number(cell.as_py(), marks, cure))
        except InputError as error:
            raise InputError(f"{place(rows[np.argmax(codes == len(parsed))])}: {error}") from None
    numbers[rows] = np.array(parsed)[codes]
    return numbers


def _number(cell: str, marks: set[str], cure: str) -> float:
    """Parse a cell as a number, with true and false as 1 and 0, or raise `InputError`."""
    plain = unicodedata.normalize("NFKC", cell).casefold().replace("−", "-").lstrip("'")
    unsigned = plain.removeprefix("-")
    number = _WORDS[plain] if plain in _WORDS else parse_number(unsigned, marks)
    if number is None:
        raise InputError(f"{cell[:40]!r} is no number. {cure}")
    return number if plain == unsigned else -number
