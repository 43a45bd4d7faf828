"""Reads a table of seizures, each timed in seconds from the start of a file."""

import re
import unicodedata
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from forewave.errors import InputError
from forewave.sources.problems import Problems, listing
from forewave.sources.spreadsheet import (
    SEPARATORS,
    Row,
    decimal_marks,
    parse_number,
    read_text,
    split_rows,
)

MAX_ROWS = 50_000
MAX_COLUMNS = 1000
MAX_TITLE_ROWS = 50

# The usual headings, in lower case and without spaces or punctuation.
_SECONDS = "(time)?(in)?(s|secs?|seconds?)?"
_HEADINGS = {
    "file": "(edf|eeg|recording)?file(name|path)?|edf|recording|record|path",
    "onset": f"(seizure|sz)?(onset|start|begin){_SECONDS}",
    "duration": f"(seizure|sz)?(duration|dur|length){_SECONDS}",
    "end": f"(seizure|sz)?(end|offset|stop){_SECONDS}",
    "patient": "(patient|subject|participant|case)(id)?",
    "type": "(seizure|sz|event|trial)?(type|kind)",
}
_TIMES = ("onset", "duration", "end")
_BLANK = ("", "-", "na", "n/a", "nan", "none")
_BACKGROUND = ("bckg", "background", "interictal")


@dataclass(frozen=True)
class Annotation:
    """A seizure in seconds from the first sample of `file`. `place` says where it is written.

    One with a reason in `ignored` is no seizure, and has no times.
    """

    place: str
    patient: str
    file: str
    onset_s: float
    end_s: float
    kind: str
    ignored: str = ""


def read_seizure_table(path: Path, problems: Problems) -> list[Annotation]:
    """An annotation for each sound row. What is wrong with the others joins `problems`."""
    annotations: list[Annotation] = []
    with problems.at(path):
        separator, (_, header), rows = _find_table(read_text(path))
        header = header[: max(i for i, heading in enumerate(header) if heading) + 1]
        if len(header) > MAX_COLUMNS:
            raise InputError(f"has over {MAX_COLUMNS:,} columns. Keep only those needed.")
        columns = _columns(header)
        records = [(line, cells, _record(cells, columns)) for line, cells in rows]
        marks = decimal_marks([r[time] for *_, r in records for time in _TIMES], separator)
        for line, cells, record in records:
            if cells[: len(header)] == header or (cells[0].startswith("#") and not record["onset"]):
                continue
            place = f"{path}, line {line}"
            with problems.at(place):
                _check_cells(cells, header, separator)
                if any(record[name] for name in ("file", *_TIMES)):
                    annotations.append(_annotation(place, record, marks))
    return annotations


def _find_table(text: str) -> tuple[str, Row, list[Row]]:
    """The separator, the header and the rows below it. The header reveals the separator."""
    closest: set[str] = set()
    for separator in SEPARATORS:
        rows = split_rows(text, separator)
        for header in islice(rows, MAX_TITLE_ROWS + 1):
            found = {_column(cell) for cell in header[1][:MAX_COLUMNS]} - {""}
            if {"file", "onset"} <= found and found & {"duration", "end"}:
                body = list(islice(rows, MAX_ROWS + 1))
                if len(body) > MAX_ROWS:
                    raise InputError(f"has over {MAX_ROWS:,} rows. Keep only the seizures.")
                return separator, header, body
            closest = max(closest, found, key=len)
    raise InputError(
        "needs a header with the columns file, onset, and duration or end, but has "
        f"{'only ' + listing(sorted(closest)) if closest else 'none of them'}. "
        "Name them so, and give times in seconds from the start of the file."
    )


def _column(heading: str) -> str:
    plain = re.sub(r"[\W_]", "", heading.casefold())
    return next((name for name, usual in _HEADINGS.items() if re.fullmatch(usual, plain)), "")


def _columns(header: list[str]) -> dict[str, int]:
    """Where each column is. Of two that could be it, the one with its very name wins."""
    columns = {}
    meanings = [_column(heading) for heading in header]
    for name in _HEADINGS:
        candidates = [i for i, meaning in enumerate(meanings) if meaning == name]
        candidates = [i for i in candidates if header[i].casefold() == name] or candidates
        if len(candidates) > 1:
            first, second = (header[i] for i in candidates[:2])
            raise InputError(f"has both {first!r} and {second!r} as its {name}. Rename one.")
        if candidates:
            columns[name] = candidates[0]
    return columns


def _record(cells: list[str], columns: dict[str, int]) -> dict[str, str]:
    """A row's cells by column, empty where there is none."""
    record = dict.fromkeys(_HEADINGS, "")
    record.update({name: cells[i] for name, i in columns.items() if i < len(cells)})
    for time in _TIMES:
        plain = unicodedata.normalize("NFKC", record[time]).casefold()
        bare = re.sub(r"(?<=\d)\s?(s|secs?|seconds?)$", "", plain)
        record[time] = "" if bare in _BLANK else bare
    return record


def _check_cells(cells: list[str], header: list[str], separator: str) -> None:
    """Catches the slips that would move numbers to another column, or swallow rows."""
    if any(cells[len(header) :]):
        raise InputError(
            f"has more cells than the header. Name every column, and quote any {separator!r} "
            "within a cell, such as a decimal comma."
        )
    if any(cell.partition("\n")[2].count(separator) >= 2 for cell in cells):
        raise InputError("has a quoted cell that runs over other rows. Close the quotation mark.")
    if len([cell for cell in cells if cell]) == 1 and re.search(r"[,;\t] *\d", "".join(cells)):
        raise InputError(f"is all in one cell. Separate it with {separator!r}, like the header.")


def _annotation(place: str, record: dict[str, str], marks: set[str]) -> Annotation:
    annotation = partial(Annotation, place, record["patient"], record["file"], kind=record["type"])
    if record["type"].casefold() in _BACKGROUND:
        return annotation(0, 0, ignored=f"of type {record['type']}")
    if record["type"].casefold() in _BLANK and not any(record[time] for time in _TIMES):
        return annotation(0, 0, ignored="without times")
    if not (record["file"] and record["onset"] and (record["duration"] or record["end"])):
        raise InputError("lacks a file, onset, or duration or end. Fill it in, or remove the row.")
    seconds = {time: _seconds(time, record[time], marks) for time in _TIMES if record[time]}
    onset_s = seconds["onset"]
    end_s = seconds["end"] if "end" in seconds else onset_s + seconds["duration"]
    if onset_s < 0:
        raise InputError("the onset is negative. Count it from the file in which it lies.")
    if end_s <= onset_s:
        raise InputError("the seizure does not end after its onset. Correct its times.")
    if end_s - onset_s > 86400:
        raise InputError("the seizure lasts over a day. Give its times in seconds.")
    # Each of the three may have been rounded to a second.
    if "duration" in seconds and abs(onset_s + seconds["duration"] - end_s) > 1:
        raise InputError("the duration and the end disagree. Correct or remove one.")
    return annotation(onset_s, end_s)


def _seconds(column: str, cell: str, marks: set[str]) -> float:
    if (seconds := parse_number(cell, marks)) is None:
        raise InputError(
            f"the {column} {cell[:40]!r} is not a number. "
            "Give times in seconds, counted from the start of the file."
        )
    return seconds
