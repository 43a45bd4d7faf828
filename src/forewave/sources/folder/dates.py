"""Parses dates and times of day as people write them, and keeps each reading of an unclear date."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone

from forewave.errors import InputError

DAY_S = 86400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(
    r"(?:^|(?<=[\st_]))(?P<h>\d\d?)(?P<mark>[:.])(?P<m>\d\d)"
    r"(?:(?P=mark)(?P<s>\d\d(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<zone>z|utc|[+-]\d\d(?::?\d\d)?)?$"
)


@dataclass(frozen=True)
class ClockTime:
    """Holds a time of day as written and as parsed, with the dates that it may be on.

    `dates` has the date under each order, such as "dmy", that makes one. It may be empty.
    """

    text: str
    time: time
    dates: dict[str, date]

    def moments(self) -> set[datetime]:
        """Return each date and time that this could mean, or an empty set if it has no date."""
        return {datetime.combine(day, self.time) for day in self.dates.values()}


def parse_clock(text: str, day: str = "") -> ClockTime | None:
    """Parse a time of day with the date before it, or else with `day`. Return None if it is none.

    Raise `InputError` if the time is valid but the date is not.
    """
    plain = text.casefold().strip()
    if len(plain) > 60 or not (found := _TIME.search(plain)):
        return None
    day = plain[: found.start()].strip(" t_,") or re.sub(r"[ t]0?0:00(:00)?$", "", day.casefold())
    if not (found["s"] or found["half"] or (found["mark"] == ":" and day)):
        return None  # 12.30 is a number, and 12:30 may be minutes and seconds
    hour, seconds = int(found["h"]), float((found["s"] or "0").replace(",", "."))
    if found["half"] and 1 <= hour <= 12:
        hour = hour % 12 + 12 * (found["half"] == "p")
    elif found["half"]:
        return None
    try:
        micro = min(round(seconds % 1 * 1e6), 999_999)
        of_day = time(hour, int(found["m"]), int(seconds), micro, _zone(found["zone"]))
    except ValueError:
        return None
    if day and not dates_of(day):
        raise InputError(f"{day[:40]!r} is not a date. Write it as 2020-12-31.")
    return ClockTime(text, of_day, dates_of(day))


def is_date(text: str) -> bool:
    """Return whether text is a date, with or without a time of day after it."""
    return bool(dates_of(_TIME.sub("", text[:60].casefold()).strip(" t")))


def parse_elapsed(text: str) -> float | None:
    """Return the seconds in text of the form h:mm:ss, or None for any other text."""
    found = re.fullmatch(r"(\d{1,5}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", text)
    return found and 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3].replace(",", "."))


def seconds_between(earlier: datetime, later: datetime) -> float:
    """Return the seconds from `earlier` to `later`. A time without a zone takes the other's."""
    if (earlier.tzinfo is None) != (later.tzinfo is None):
        earlier, later = earlier.replace(tzinfo=None), later.replace(tzinfo=None)
    return (later - earlier).total_seconds()


def _zone(text: str | None) -> timezone | None:
    """Return the zone for "z", "utc" or an offset such as "+01:00", or None without text."""
    if not text or text in ("z", "utc"):
        return UTC if text else None
    offset = timedelta(hours=int(text[1:3]), minutes=int(text[3:].lstrip(":") or 0))
    return timezone(offset if text[0] == "+" else -offset)


def dates_of(text: str) -> dict[str, date]:
    """Return the dates that lower-case text could mean, by their order of parts, such as "dmy"."""
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b", "", text.strip())
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    if len(parts) != 3 or len(text) > 40:
        return {}
    orders = ["dmy", "mdy", "ymd"]
    if all(map(str.isdecimal, parts)) and len(parts[0]) < 4:
        orders = orders[: 1 if "." in text else 3 if "-" in text else 2]
    elif parts[1][:3] in _MONTHS and len(parts[0]) < 4:
        orders = ["dmy"]
    dates = {}
    for order in orders:
        day, month, year = (parts[order.index(letter)] for letter in "dmy")
        with suppress(ValueError, OverflowError):
            number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
            century = {2: 2000 if int(year) < 85 else 1900, 4: 0}.get(len(year))
            if century is not None and len(day) < 3 and 1000 < century + int(year) < 9000:
                dates[order] = date(century + int(year), number, int(day))
    return dates
