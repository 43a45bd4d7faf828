"""Reads a table's column of times, whether they are seconds or dates in any usual spelling."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from forewave.errors import InputError
from forewave.sources.features.cells import Cells, flags, is_text
from forewave.sources.features.numbers import Floats, read_numbers
from forewave.sources.folder.dates import DAY_S, dates_of, parse_clock

EPOCH = datetime(1970, 1, 1)
_CURE = "Give seconds, or a date and time as 2020-12-31 23:59:59, or remove the row."
_OF_DAY = r"\d\d?(?::\d\d(?::\d\d)?|\.\d\d\.\d\d)"
_REST = r"\s*(?:[AaPp]\.?[Mm]\.?)?\s*(?:[Zz]|UTC|[+-]\d\d(?::?\d\d)?)?"
_PARTS = rf"^(?P<day>.*?)[\sTt_,]+(?P<clock>{_OF_DAY})(?:[.,](?P<fraction>\d+))?(?P<rest>{_REST})$"
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


@dataclass(frozen=True)
class Times:
    """Holds each row's seconds, which for dates count from `EPOCH` on the clock that is shown.

    `offsets_s` has each row's offset from UTC, if the table states it.
    """

    seconds: Floats
    is_dated: bool = True
    offsets_s: Floats | None = None
    is_days: bool = False

    def taken(self, rows: NDArray[np.int64]) -> "Times":
        """Return the times of the rows at these indices."""
        offsets_s = None if self.offsets_s is None else self.offsets_s[rows]
        return replace(self, seconds=self.seconds[rows], offsets_s=offsets_s)


def shown_at(seconds: float) -> datetime:
    """Return the date and time, without a zone, that lies so many seconds after `EPOCH`."""
    return EPOCH + timedelta(seconds=float(seconds))


def read_times(cells: Cells, roles: dict[str, int], marks: set[str]) -> tuple[Times, set[int]]:
    """Return the rows' times, and the indices of the one or two columns that they are from.

    `roles` has the index of the "time" or "date" column, or both. `marks` are the decimal marks.
    """
    used = {roles.get("time", roles.get("date", 0))}
    column = cells.columns[min(used)]
    is_empty = pc.equal(column, "") if is_text(column) else column.is_null(nan_is_null=True)
    _refuse(cells, flags(is_empty), "has no time. Fill it in, or remove the row.")
    first = column[0].as_py()
    is_of_day = re.fullmatch(rf"(?i){_OF_DAY}([.,]\d+)?{_REST}", str(first))
    if "time" in roles and "date" in roles and is_of_day:
        used.add(roles["date"])
        days = cells.columns[roles["date"]].cast(pa.string())
        days = pc.replace_substring_regex(days, r"[ T]0?0:00(:00[.0]*)?$", "")
        column = pc.binary_join_element_wise(days.fill_null(""), column.cast(pa.string()), " ")
    elif is_of_day and ":" in str(first) and not pa.types.is_duration(column.type):
        raise InputError(
            f"{cells.place(0)}: the time has no date. Add a column `date`, or give seconds."
        )
    if pa.types.is_timestamp(column.type):
        times = _stamps(column)
    elif pa.types.is_duration(column.type):
        times = Times(_ticks(column), is_dated=False)
    elif "time" not in roles or pa.types.is_date(column.type) or _has_dates(column):
        times = _dates(cells, column.cast(pa.string()))
    else:
        if is_text(column) and str(first).endswith("s"):
            column = pc.utf8_rtrim(column, " s")
        seconds = read_numbers(column, marks, cells.separator, cells.place, _CURE)
        _refuse(cells, np.isnan(seconds), "has no time. Fill it in, or remove the row.")
        _refuse(cells, abs(seconds) > 1e11, "the time is too large for seconds. " + _CURE)
        return Times(seconds, is_dated=False), used
    is_odd = times.is_dated & ((times.seconds < -1e10) | (times.seconds > 1e11))
    _refuse(cells, is_odd, "the year cannot be right. Correct it.")
    return times, used


def is_moment(cell: str) -> bool:
    """Return whether a cell is a date or a time of day, as opposed to a number or other text."""
    with suppress(InputError):
        is_day = not cell.isdigit() and not re.fullmatch(r"\d+([.,' ]\d{3})+([.,]\d+)?", cell)
        return bool(parse_clock(cell, "2000-01-01") and ":" in cell) or bool(
            parse_clock(cell) or (is_day and dates_of(cell.casefold()))
        )
    return True  # it has a time of day, though after no date that exists


def _has_dates(column: pa.ChunkedArray) -> bool:
    """Return whether a column's first cells are dates, such as 20201231, rather than seconds."""
    cells = [str(cell) for cell in column[:40].to_pylist()]
    is_packed = all(re.fullmatch(r"(19|20)\d{6}", cell) and dates_of(cell) for cell in cells)
    return is_packed or (is_text(column) and any(map(is_moment, cells[:3])))


def _refuse(cells: Cells, is_wrong: NDArray[np.bool_], message: str) -> None:
    """Raise `InputError` with the message at the first row that `is_wrong`, if there is one."""
    if is_wrong.any():
        raise InputError(f"{cells.place(int(is_wrong.argmax()))}: {message}")


def _ticks(column: pa.ChunkedArray) -> Floats:
    """Convert a column of timestamps to seconds since `EPOCH`, or one of durations to seconds."""
    per_second = _PER_SECOND[column.type.unit]
    whole, part = np.divmod(column.cast(pa.int64()).to_numpy(), per_second)
    return whole + part / per_second


def _stamps(column: pa.ChunkedArray) -> Times:
    """Return a timestamp column's local times, with their UTC offsets if it has a zone."""
    if not column.type.tz:
        return Times(_ticks(column))
    shown = _ticks(pc.local_timestamp(column))
    return Times(shown, offsets_s=np.round(shown - _ticks(column)))


def _dates(cells: Cells, column: pa.ChunkedArray) -> Times:
    """Parse a text column of dates, with or without times and offsets, or raise `InputError`."""
    with suppress(pa.ArrowInvalid):
        column[:1].cast(pa.timestamp("us"))  # failing on every row would be slow
        is_days = pc.max(pc.binary_length(column)).as_py() == len("2020-12-31")
        return Times(_ticks(column.cast(pa.timestamp("us"))), is_days=is_days)
    parts = pc.extract_regex(column, _PARTS)
    day, clock, fraction, rest = (pc.struct_field(parts, [i]) for i in range(4))
    seconds = _days(cells, pc.coalesce(day, column))
    texts, codes = _distinct(pc.binary_join_element_wise(clock, rest, "").fill_null("0:00"))
    found = [parse_clock(text, "2000-01-01") for text in texts]
    _refuse(cells, np.array([x is None for x in found])[codes], f"the time is invalid. {_CURE}")
    clocks = [x.time for x in found if x]
    seconds += np.array([3600 * t.hour + 60 * t.minute + t.second for t in clocks])[codes]
    fraction = pc.binary_join_element_wise("0.", fraction.fill_null(""), "0", "")
    seconds += fraction.cast(pa.float64()).to_numpy()
    offsets = [t.utcoffset() for t in clocks]
    offsets_s = np.array([np.nan if x is None else x.total_seconds() for x in offsets])[codes]
    if (lacks := np.isnan(offsets_s)).all():
        return Times(seconds, is_days=parts.null_count == len(parts))
    _refuse(cells, lacks, "the time has no offset such as +01:00, though others do. Add it.")
    return Times(seconds, offsets_s=offsets_s)


def _distinct(column: pa.ChunkedArray) -> tuple[list[str], NDArray[np.int32]]:
    """Return a column's distinct texts, and each row's index among them."""
    texts = column.unique()
    return texts.to_pylist(), pc.index_in(column, texts).to_numpy()


def _days(cells: Cells, column: pa.ChunkedArray) -> Floats:
    """Return each date's midnight in seconds since `EPOCH`, reading all in one day/month order.

    Raise `InputError` if a date is invalid, or if the dates leave the order open or contradict it.
    """
    texts, codes = _distinct(column)
    orders, found = {"dmy", "mdy", "ymd"}, list[dict[str, date]]()

    def wrong(i: int, message: str) -> InputError:
        return InputError(f"{cells.place(int(np.argmax(codes == i)))}: {texts[i][:40]!r} {message}")

    for i, text in enumerate(texts):
        if not (dates := dates_of(text.casefold())):
            raise wrong(i, f"is no date. {_CURE}")
        is_clear = set(dates) == {"ymd"} or re.search("[A-Za-z]", text)
        if not is_clear and not (orders := orders & set(dates)):
            raise wrong(i, "has day and month in another order than those above. Use 2020-12-31.")
        found.append(dates)
    seconds = []
    for i, dates in enumerate(found):
        if len(days := {dates[order] for order in orders & set(dates) or dates}) > 1:
            raise wrong(i, f"may be {' or '.join(sorted(map(str, days)))}. Write the dates so.")
        seconds.append(DAY_S * (days.pop() - EPOCH.date()).days)
    return np.array(seconds, np.float64)[codes]
