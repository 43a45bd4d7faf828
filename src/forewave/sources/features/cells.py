"""Reads a large table's cells by column, from delimited text, an xlsx workbook or Parquet."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from statistics import mode

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from forewave.errors import InputError
from forewave.sources.folder.forms import MAX_COLUMNS, MAX_TITLE_ROWS, PATIENT, Form, check_cells
from forewave.sources.folder.spreadsheet import SEPARATORS, decode, split_rows
from forewave.sources.folder.workbook import Row, read_sheets

MAX_BYTES = 4 * 10**9
MAX_ROWS = 64_000_000
MAX_CELLS = 500_000_000
FORM = Form(
    {
        "time": "((date)?(and)?time(stamp)?|t)(in)?(s|secs?|seconds)?|seconds",
        "date": "date[dmy]*",
        "patient": f"(?!(pat|pt)$){PATIENT}",  # PAT and PT are measurements too
    },
    needs=["time or date"],
)
_TIMES = {"time", "date"}
_HEAD_BYTES = 2**20
_WORKBOOK, _PARQUET = b"PK\x03\x04", b"PAR1"


@dataclass(frozen=True)
class Cells:
    """Holds a table's columns under their headings, and the number of each row's line."""

    path: Path
    header: list[str]
    columns: list[pa.ChunkedArray]
    lines: NDArray[np.int64]
    separator: str = ""
    word: str = "line"

    def place(self, row: int) -> str:
        """Return the file and line (or row number) of the row at this index, for a message."""
        return f"{self.path}, {self.word} {self.lines[row]}"

    def taken(self, rows: NDArray[np.int64]) -> "Cells":
        """Return the cells of the given rows, whose indices must be distinct and ascending."""
        if len(rows) == len(self.lines):
            return self
        return replace(self, columns=[c.take(rows) for c in self.columns], lines=self.lines[rows])


def read_cells(path: Path) -> Cells:
    """Read a table from delimited text, an xlsx workbook or a Parquet file.

    Text and workbooks lose their titles, empty rows, comments and repeats of the header.
    """
    try:
        if (size := path.stat().st_size) > MAX_BYTES:
            raise _too_large(f"is larger than {MAX_BYTES // 10**9} GB")
        start = _start(path, 4)
        if start == _PARQUET or (size and path.suffix.lower() == ".parquet"):
            return _parquet(path)
        cells, ragged = (_workbook(path), []) if start == _WORKBOOK else _text(path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
        raise InputError(f"{path}: {cause}. Check its path and rights.") from None
    return _tidied(cells, ragged)


def has_header(path: Path) -> bool:
    """Return whether a file has a header with a time or date column. False if unreadable."""
    try:
        start = _start(path, _HEAD_BYTES)
        if start.startswith(_PARQUET):
            return bool(_TIMES & set(FORM.columns(_parquet(path, 1).header)))
        if start.startswith(_WORKBOOK):
            return bool(_workbook(path, MAX_TITLE_ROWS + 3))
        return bool(_text_header(decode(start)))
    except (InputError, OSError):
        return False


def is_text(column: pa.ChunkedArray) -> bool:
    """Return whether a column has a string type."""
    return pa.types.is_string(column.type) or pa.types.is_large_string(column.type)


def flags(mask: pa.ChunkedArray) -> NDArray[np.bool_]:
    """Convert a boolean Arrow column to a NumPy mask, with nulls as false."""
    return mask.fill_null(False).to_numpy()


def _start(path: Path, n_bytes: int) -> bytes:
    """Read a file's first `n_bytes`, or raise `InputError` if the path is not a file."""
    if not path.is_file():
        raise InputError("is not a file. Check the path.")
    with path.open("rb") as file:
        return file.read(n_bytes)


def _too_large(cause: str) -> InputError:
    """Return the error for a table that is too large, with advice after the `cause`."""
    return InputError(f"{cause}. Keep a file for each patient, fewer columns, or a longer step.")


def _check_size(n_rows: int, n_columns: int) -> None:
    """Raise `InputError` if a table has too many rows, columns or cells."""
    sizes = {"rows": n_rows, "columns": n_columns, "cells": n_rows * n_columns}
    for (what, size), limit in zip(sizes.items(), (MAX_ROWS, MAX_COLUMNS, MAX_CELLS), strict=True):
        if size > limit:
            raise _too_large(f"has over {limit:,} {what}")


def _no_header() -> InputError:
    """Return the error for a table without a header that names a time column."""
    return InputError(
        "needs a header with the column `time`, in seconds or as dates and times, and a column "
        "of values. Name them so, or move the file away if it is no table over time."
    )


def _header_among(rows: Sequence[Row]) -> int | None:
    """Return the index of the first row with a time or date heading above a cell with a digit.

    Fall back on the last row with such a heading, or else None. Only the top rows are searched,
    and a header needs two filled cells.
    """
    named = []
    for i, (_, cells) in enumerate(rows[: MAX_TITLE_ROWS + 1]):
        times = [j for j, c in enumerate(cells[:MAX_COLUMNS]) if FORM.column(c) in _TIMES]
        if times and sum(map(bool, cells)) > 1:
            below = rows[i + 1][1] if i + 1 < len(rows) else []
            if any(re.search(r"\d", cell) for j in times for cell in below[j : j + 1]):
                return i
            named.append(i)
    return named[-1] if named else None


def _text_header(text: str) -> tuple[str, list[Row]]:
    """Return the separator and the first rows from the header on, or raise `InputError`."""
    for separator in SEPARATORS:
        rows = list(islice(split_rows(text, separator), 2 * MAX_TITLE_ROWS))
        if (at := _header_among(rows)) is not None:
            return separator, rows[at:]
    raise _no_header()


def _utf8(data: bytes) -> bytes:
    """Return text of any supported encoding as UTF-8, with line feeds as its line ends."""
    cut = data.find(b"\n", _HEAD_BYTES) + 1
    if cut and b"\0" not in data[:cut] and data[cut:].isascii():
        data = decode(data[:cut]).encode() + data[cut:].rstrip(b"\0\x1a")
    else:
        data = decode(data).encode()
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _text(path: Path) -> tuple[Cells, list[Row]]:
    """Read delimited text, and return the cells and, separately, the rows of unusual width.

    If the fast parser fails, as when a quoted cell spans lines, all rows are in the second part.
    """
    separator, first_rows = _text_header(decode(_start(path, _HEAD_BYTES)))
    (line, header), data = first_rows[0], _utf8(path.read_bytes())
    width = mode(len(cells) for _, cells in first_rows[1:] or first_rows)
    n_lines = data.count(b"\n") + (not data.endswith(b"\n")) - line
    _check_size(n_lines, max(width, len(header)))
    if separator == " ":
        data = re.sub(rb"(?m)^ +| +(?= )", b"", data)
    elif b'"' in data:
        data = data.replace(f'{separator} "'.encode(), f'{separator}"'.encode())
    start = 0
    for _ in range(line):
        start = data.find(b"\n", start) + 1 or len(data)
    if start == len(data):
        return _from_rows(path, header, []), []
    odd: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = list(map(str, range(width)))
    try:
        batches = pyarrow.csv.open_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names, block_size=2**22),
            pyarrow.csv.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
        trimmed = [
            pa.record_batch(list(map(pc.utf8_trim_whitespace, b.columns)), names) for b in batches
        ]
        table = pa.Table.from_batches(trimmed, batches.schema)
    except pa.ArrowException:
        table = None
    if table is None or len(table) + len(odd) != n_lines:  # a quoted cell spans lines
        rows = (row for row in split_rows(data.decode(), separator) if row[0] > line)
        return replace(_from_rows(path, header, []), separator=separator), list(rows)
    lines = np.delete(np.arange(n_lines), list(odd)) + line + 1
    ragged = [(i + line + 1, row[1]) for i in odd for row in split_rows(odd[i], separator)]
    return Cells(path, header, table.columns, lines, separator), ragged


def _from_rows(path: Path, header: list[str], rows: Sequence[Row], width: int = 0) -> Cells:
    """Return rows as `width` columns of text, padded or cut. The default is the header's width."""
    columns = [
        pa.chunked_array([[row[i] if i < len(row) else "" for _, row in rows]], pa.string())
        for i in range(width or len(header))
    ]
    return Cells(path, header, columns, np.array([line for line, _ in rows], np.int64))


def _workbook(path: Path, max_rows: int | None = None) -> Cells:
    """Read the one visible sheet that has a header with a time or date column.

    With `max_rows`, read only so many rows, and take the first of several such sheets.
    """
    sheets = read_sheets(path.read_bytes(), max_rows=max_rows)
    found = {t: rows[at:] for t, rows in sheets.items() if (at := _header_among(rows)) is not None}
    if not found:
        raise _no_header()
    if len(found) > 1 and not max_rows:
        raise InputError("has a table on several sheets. Give each a file, or hide all but one.")
    (_, header), *rows = next(iter(found.values()))
    width = max(len(header), *(len(cells) for _, cells in rows), 0)
    _check_size(len(rows), width)
    return replace(_from_rows(path, header, rows, width), word="row")


def _parquet(path: Path, max_rows: int | None = None) -> Cells:
    """Read a Parquet file, with a named pandas index as a column.

    With any `max_rows` above 0, read the header alone.
    """
    from pyarrow.parquet import ParquetFile

    try:
        with ParquetFile(path) as file:
            n_rows, schema = file.metadata.num_rows, file.schema_arrow
            if not max_rows:
                _check_size(n_rows, len(schema))
            table = schema.empty_table() if max_rows else file.read(use_threads=False)
        indices = (schema.pandas_metadata or {}).get("index_columns", [])
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError):
        raise InputError("is damaged, or no parquet file. Write it again.") from None
    header, columns = [name.strip() for name in table.column_names], list(map(_plain, table))
    for index in indices:
        if isinstance(index, dict) and index["name"]:  # pandas stores only the ends of a range
            header.append(str(index["name"]))
            columns.append(
                pa.chunked_array([np.arange(len(table)) * index["step"] + index["start"]])
            )
    if not _TIMES & set(map(FORM.column, header)):
        for i, column in enumerate(columns):
            if header[i] in indices and pa.types.is_temporal(column.type):
                header[i] = "time"
    if not _TIMES & set(map(FORM.column, header)):
        raise _no_header()
    return Cells(path, header, columns, np.arange(len(table)) + 1, word="row")


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return a column without dictionary encoding, with text trimmed and null text as ""."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if is_text(column) or pa.types.is_string_view(column.type):
        return pc.utf8_trim_whitespace(column.cast(pa.large_string()).fill_null(""))
    return column


def _tidied(cells: Cells, ragged: Iterable[Row]) -> Cells:
    """Return the cells with the `ragged` rows merged in, in order of line.

    Drop empty rows, comments and repeated headers. Raise `InputError` for a malformed row.
    """
    header = cells.header[: max(i for i, heading in enumerate(cells.header) if heading) + 1]
    width, ragged = len(header), [row for row in ragged if not _is_comment(row[1], header)]
    empty = pa.chunked_array([pa.repeat("", len(cells.lines))])
    columns = cells.columns + [empty] * (width - len(cells.columns))
    filled = [flags(pc.not_equal(column, "")) for column in columns]
    is_data = np.any(filled, axis=0)
    hashed = np.flatnonzero(flags(pc.starts_with(columns[0], "#")))
    is_data[hashed] = [not _is_comment(_row(columns, i), header) for i in hashed.tolist()]
    surplus = np.flatnonzero(np.any(filled[width:], axis=0) & is_data)[:1]
    suspects = [(int(cells.lines[i]), _row(columns, i)) for i in surplus]
    for line, row in suspects + ragged:
        try:
            check_cells(row, header, cells.separator or ",")
        except InputError as error:
            raise InputError(f"{cells.path}, {cells.word} {line}: {error}") from None
    cells = replace(cells, header=header, columns=columns[:width]).taken(np.flatnonzero(is_data))
    if ragged:
        more = _from_rows(cells.path, header, ragged)
        lines = np.r_[cells.lines, more.lines]
        order = np.argsort(lines, kind="stable")
        pairs = zip(cells.columns, more.columns, strict=True)
        columns = [pa.chunked_array(a.chunks + b.chunks, pa.string()).take(order) for a, b in pairs]
        cells = replace(cells, columns=columns, lines=lines[order])
    repeats = [flags(pc.equal(c, name)) for c, name in zip(cells.columns, header, strict=True)]
    return cells.taken(np.flatnonzero(~np.all(repeats, axis=0)))


def _row(columns: Sequence[pa.ChunkedArray], row: int) -> list[str]:
    """Return the cells of the row at this index."""
    return [column[int(row)].as_py() for column in columns]


def _is_comment(row: list[str], header: list[str]) -> bool:
    """Return whether a row starts with # and has no time, unlike a row of the patient #1."""
    times = (cell for cell, name in zip(row, header, strict=False) if FORM.column(name) in _TIMES)
    return row[0].startswith("#") and not any(cell[:1].isdigit() for cell in times)
