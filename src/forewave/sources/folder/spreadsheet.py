"""Reads delimited text as people and spreadsheets save it."""

import codecs
import csv
import io
import re
import string
from collections.abc import Iterator, Sequence
from pathlib import Path

from forewave.errors import InputError
from forewave.sources import code_pages
from forewave.sources.folder.workbook import Row

MAX_BYTES = 5_000_000
SEPARATORS = ",;\t| "

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path) -> bytes:
    """Read a file, or raise an `InputError` that does not name it if it is missing or too large."""
    if not path.is_file():
        raise InputError("is not a file. Check the path.")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"is larger than {MAX_BYTES // 10**6} MB. Keep only the rows needed.")
    return path.read_bytes()


def decode(data: bytes) -> str:
    """Decode text as UTF-8, -16 or -32, or else line by line in a guessed code page.

    Raise `InputError` for an old or encrypted workbook.
    """
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or encrypted workbook. Save it as CSV or plain xlsx.")
    encoding = next((e for mark, e in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # A wrong code page cannot change a number, and a name is looked up under every page.
        text = "\n".join(map(code_pages.decode, data.split(b"\n")))
    return re.sub("[\ufeff\u200b\x1a]", "", text).rstrip("\0")


def split_rows(text: str, separator: str) -> Iterator[Row]:
    """Yield the line number and the trimmed cells of each row that is not empty."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, [_trimmed(cell) for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"cannot be split into cells from line {line}. Save it as CSV.") from None


def _trimmed(cell: str) -> str:
    """Strip a cell, but keep a final no-break space that may be part of a misdecoded letter."""
    trimmed = cell.strip()
    return trimmed if trimmed[-1:].isascii() else cell.lstrip().rstrip(string.whitespace)


def decimal_marks(cells: Sequence[str], separator: str) -> set[str]:
    """Return the decimal marks that the cells show in unambiguous numbers, such as 0,5.

    Fall back on the point, or on no mark if the `separator` suggests that it could mark thousands.
    """
    numbers = (re.fullmatch(r"[\d.,' ]*([.,])\d+", c) for c in cells if not _is_ambiguous(c))
    shown = {number[1] for number in numbers if number and number[0].count(number[1]) == 1}
    # A point may mark thousands where cells end with semicolons, or in a TSV of whole numbers.
    in_doubt = separator == ";" or (separator != "," and any(map(str.isdigit, cells)))
    return shown or (set() if in_doubt else {"."})


def parse_number(cell: str, marks: set[str]) -> float | None:
    """Return the number in a cell, or None. `marks` are the table's `decimal_marks`.

    Raise `InputError` for one such as 1,234, unless its mark is the table's only decimal mark.
    """
    if _is_ambiguous(cell) and marks != {cell[-4]}:
        whole, fraction = cell[:-4], cell[-3:]
        raise InputError(
            f"'{cell}' may have a decimal or a thousands mark. "
            f"Write {whole}{fraction} or {whole}.{fraction}0."
        )
    grouped = re.fullmatch(r"([1-9]\d{0,2}([.,'’\s])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?", cell)
    if grouped and not _is_ambiguous(cell):
        cell = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    if not re.fullmatch(r"[+-]?(\d{1,20}([.,]\d*)?|[.,]\d+)([eE][+-]?\d\d?)?", cell):
        return None
    return float(cell.replace(",", "."))


def _is_ambiguous(cell: str) -> bool:
    """Return whether a number's mark could be a decimal or a thousands mark, as in 1,234."""
    return bool(re.fullmatch(r"\+?[1-9]\d{0,2}[.,]\d{3}", cell))
