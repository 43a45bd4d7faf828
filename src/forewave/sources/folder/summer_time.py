"""Allows for a recorder's clock changing to or from summer time, which headers do not state."""

from collections.abc import Collection, Iterable
from datetime import UTC, datetime, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from forewave.errors import InputError

CURE = "Set time_zone, as in time_zone=Europe/Berlin, or to UTC for a clock that never changed"
# One place for each of the widespread rules.
CHANGING = (
    "Europe/London",
    "Europe/Berlin",
    "Europe/Athens",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
)


def zone_named(name: str) -> ZoneInfo:
    """Return the IANA time zone of this name, in any letter case, or raise `InputError`."""
    if not (known := [zone for zone in available_timezones() if zone.lower() == name.lower()]):
        raise InputError(
            f"`time_zone` cannot be {name[:60]!r}. Name it as in Europe/Berlin, or UTC."
        )
    return ZoneInfo(known[0])


def moments_of(shown: datetime, zones: Iterable[tzinfo]) -> set[datetime]:
    """Return the moments at which clocks in these zones showed a local time.

    A zone gives two in an hour that it repeats, and none in an hour that it skips.
    """
    moments = set()
    for zone in zones:
        for fold in (0, 1):
            local = shown.replace(tzinfo=zone, fold=fold)
            if local.astimezone(UTC).astimezone(zone).replace(tzinfo=None) == shown:
                moments.add(shown.replace(tzinfo=timezone(zone.utcoffset(local))))  # type: ignore[arg-type]
    return moments


def in_zone(start: datetime, zone: ZoneInfo) -> datetime:
    """Return a start with the zone's UTC offset, unless it has one already.

    Raise `InputError` in a skipped or repeated hour. The caller names the file in the error.
    """
    if start.tzinfo:
        return start
    if len(moments := moments_of(start, [zone])) != 1:
        raise InputError(
            f"starts in the hour that summer time skips or repeats in {zone.key}. "
            "List its start in starts.csv, with an offset such as +01:00."
        )
    return moments.pop()


def zones_of(starts: Collection[datetime]) -> list[tzinfo]:
    """Return the time zones that agree with all the starts' UTC offsets, or else those offsets."""
    fitting: list[tzinfo] = [
        zone
        for zone in _all_zones()
        if all(start.astimezone(zone).utcoffset() == start.utcoffset() for start in starts)
    ]
    return fitting or [start.tzinfo for start in starts if start.tzinfo]


def may_have_changed(earlier: datetime, later: datetime) -> bool:
    """Return whether summer time differs between two times under any widespread rule.

    Return false if either time has a zone.
    """
    if earlier.tzinfo or later.tzinfo:
        return False
    zones = map(ZoneInfo, CHANGING)
    return any(z.utcoffset(earlier) != z.utcoffset(later.replace(fold=1)) for z in zones)


@cache
def _all_zones() -> list[ZoneInfo]:
    """Return every IANA time zone that is installed."""
    return [ZoneInfo(name) for name in available_timezones() - {"localtime"}]
