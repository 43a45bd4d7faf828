"""Reads the sheets of an xlsx workbook as text, so that they are parsed like any other table."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, time, timedelta
from io import BytesIO
from itertools import islice
from typing import Any

from forewave.errors import InputError

MAX_UNPACKED_BYTES = 50_000_000
MAX_CELLS = 2_000_000
_EXCEL_ROWS = 2**20
ELAPSED = " elapsed"
"""Follows a time whose format, such as mm:ss, shows that it is no time of day."""

Row = tuple[int, list[str]]
"""A line number and that line's cells."""


def read_sheets(
    data: bytes, visible: bool = True, max_rows: int | None = None
) -> dict[str, list[Row]]:
    """Return the filled rows of each visible sheet, or else each hidden one, by its title.

    `max_rows` limits the rows read from each. The caller names the file in any `InputError`.
    """
    import openpyxl

    try:
        with zipfile.ZipFile(BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise _too_large()
            if "content.xml" in archive.namelist() or "Index/Document.iwa" in archive.namelist():
                raise InputError("is an ODS or Numbers file, which is not read. Save it as xlsx.")
        with (
            warnings.catch_warnings(action="ignore"),
            closing(openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=True)) as book,
        ):
            sheets: dict[str, list[Row]] = {}
            for count, title, row in _rows(book, visible, max_rows or _EXCEL_ROWS):
                if count > MAX_CELLS:
                    raise _too_large()
                if any(row[1]):
                    sheets.setdefault(title, []).append(row)
            return sheets
    except InputError:
        raise
    except Exception:  # a damaged archive or sheet raises all kinds
        raise InputError("is damaged, or no xlsx workbook. Save it as CSV or xlsx.") from None


def _too_large() -> InputError:
    """Return the error for a workbook that is too large to read."""
    return InputError("is too large a workbook. Copy the table alone into a new one.")


def _rows(book: Any, visible: bool, max_rows: int) -> Iterator[tuple[int, str, Row]]:
    """Yield the count of cells so far, the sheet's title and the row, for each row read."""
    count = 0
    for sheet in (
        sheet for sheet in book.worksheets if (sheet.sheet_state == "visible") == visible
    ):
        sheet.reset_dimensions()  # other programs often state them wrongly
        for line, cells in enumerate(islice(sheet.iter_rows(), max_rows), 1):
            count += len(cells) or 1
            yield count, sheet.title, (line, [_text(cell) for cell in cells])


def _text(cell: Any) -> str:
    """Return a cell's value as text, with dates in ISO form and `ELAPSED` after elapsed times.

    Zero seconds are left out if the cell hides them, so that 0:45 stays ambiguous.
    """
    value = cell.value
    if not isinstance(value, datetime | time | timedelta):
        return "" if value is None else str(value).strip()
    shown = re.sub(r'"[^"]*"|\[\$[^]]*\]|;.*', "", cell.number_format.lower())
    lacks_seconds = "s" not in shown and "am/pm" not in shown
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        rest = "" if lacks_seconds and not seconds else f":{seconds:06.3f}{ELAPSED}"
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}{rest}"
    if isinstance(value, datetime):
        is_date = "h" not in shown and value.time() == time()
        return (value.date() if is_date else value).isoformat()
    if "h" not in shown:
        return value.isoformat() + ELAPSED
    return f"{value.hour}:{value:%M}" if lacks_seconds and not value.second else value.isoformat()
