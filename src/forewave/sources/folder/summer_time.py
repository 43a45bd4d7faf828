"""A recorder's clock may change to or from summer time, and headers do not say whether it did."""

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
    """The zone of this name in the IANA database, in any letter case."""
    if not (known := [zone for zone in available_timezones() if zone.lower() == name.lower()]):
        raise InputError(
            f"`time_zone` cannot be {name[:60]!r}. Name it as in Europe/Berlin, or UTC."
        )
    return ZoneInfo(known[0])


def moments_of(shown: datetime, zones: Iterable[tzinfo]) -> set[datetime]:
    """When clocks in these zones showed this time: twice in autumn, or never in spring."""
    moments = set()
    for zone in zones:
        for fold in (0, 1):
            local = shown.replace(tzinfo=zone, fold=fold)
            if local.astimezone(UTC).astimezone(zone).replace(tzinfo=None) == shown:
                moments.add(shown.replace(tzinfo=timezone(zone.utcoffset(local))))  # type: ignore[arg-type]
    return moments


def in_zone(start: datetime, zone: ZoneInfo) -> datetime:
    """A file's start with the zone's offset. The caller names the file in any error."""
    if start.tzinfo:
        return start
    if len(moments := moments_of(start, [zone])) != 1:
        raise InputError(
            f"starts in the hour that summer time skips or repeats in {zone.key}. "
            "List its start in starts.csv, with an offset such as +01:00."
        )
    return moments.pop()


def zones_of(starts: Collection[datetime]) -> list[tzinfo]:
    """The zones in which a clock would have had these starts' offsets, or else the offsets."""
    fitting: list[tzinfo] = [
        zone
        for zone in _all_zones()
        if all(start.astimezone(zone).utcoffset() == start.utcoffset() for start in starts)
    ]
    return fitting or [start.tzinfo for start in starts if start.tzinfo]


def may_have_changed(earlier: datetime, later: datetime) -> bool:
    """Whether summer time began or ended in many places between two times without a zone."""
    if earlier.tzinfo or later.tzinfo:
        return False
    zones = map(ZoneInfo, CHANGING)
    return any(z.utcoffset(earlier) != z.utcoffset(later.replace(fold=1)) for z in zones)


@cache
def _all_zones() -> list[ZoneInfo]:
    return [ZoneInfo(name) for name in available_timezones() - {"localtime"}]
