"""Puts times without a zone on a steady clock, across changes to and from summer time."""

from collections.abc import Iterator
from datetime import tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from forewave.errors import InputError
from forewave.sources.features.numbers import Floats, Place
from forewave.sources.features.times import shown_at
from forewave.sources.folder.dates import DAY_S
from forewave.sources.folder.summer_time import CHANGING, CURE

_QUARTER_S = 900


class _Change(NamedTuple):
    """Holds the times shown that a clock skips or repeats, and by how much it moves."""

    first_s: float
    stop_s: float
    shift_s: float


def offsets_in(zone: tzinfo, shown_s: Floats, place: Place) -> Floats:
    """Return the UTC offset in `zone` of each local time, both in seconds.

    The rows' order resolves a repeated hour. Raise `InputError` if it cannot, or for a skipped one.
    """
    offsets_s = np.full(len(shown_s), _offset_s(zone, shown_s.min() - DAY_S))
    changes = list(_changes(zone, shown_s.min() - DAY_S, shown_s.max()))
    passed = np.searchsorted([change.stop_s for change in changes], shown_s, "right")
    offsets_s += np.cumsum([0, *(change.shift_s for change in changes)])[passed]
    odd = np.flatnonzero(shown_s >= np.array([*(c.first_s for c in changes), np.inf])[passed])
    for i in np.unique(passed[odd]):
        rows, shift_s = odd[passed[odd] == i], changes[i].shift_s
        turns = np.flatnonzero(np.diff(shown_s[rows]) <= 0)
        if shift_s > 0 or len(turns) != 1 or shown_s[0] > shown_s[-1]:
            raise InputError(
                f"{place(rows[0])}: lies in the hour that summer time "
                f"{'skips' if shift_s > 0 else 'repeats'} in {zone}. Give the times with an offset "
                "such as +01:00, or set time_zone=UTC for a clock that never changed."
            )
        offsets_s[rows[turns[0] + 1 :]] += shift_s
    return offsets_s


def check_steady(shown_s: Floats, is_coarse: bool, place: Place) -> list[str]:
    """Raise `InputError` if summer time may have shifted the times, or else return any notes.

    A clock did not follow a zone if its rows run just once through an hour that the zone skips or
    repeats. Rows that are coarse, and so hours apart, are right to within a step in any case.
    """
    notes, ordered_s = [], np.sort(shown_s, kind="stable")
    for name in CHANGING:
        if not (changes := list(_changes(ZoneInfo(name), ordered_s[0], ordered_s[-1]))):
            continue
        notes = ["The times have no zone, and were read as those of a clock without summer time."]
        hours = (ordered_s[slice(*np.searchsorted(ordered_s, change[:2]))] for change in changes)
        if not is_coarse and not any(len(hour) and np.diff(hour).all() for hour in hours):
            row = np.flatnonzero(shown_s == ordered_s[ordered_s >= changes[0].first_s][0])[0]
            raise InputError(f"{place(row)}: may follow a change to or from summer time. {CURE}.")
    return notes


def _offset_s(zone: tzinfo, shown_s: float, fold: int = 0) -> float:
    """Return a zone's UTC offset in seconds at a local time. `fold=1` means its second pass."""
    offset = zone.utcoffset(shown_at(shown_s).replace(fold=fold))
    return offset.total_seconds() if offset else 0.0


def _changes(zone: tzinfo, first_s: float, last_s: float) -> Iterator[_Change]:
    """Yield the zone's clock changes between two local times, given in seconds since 1970."""
    for day_s in range(int(first_s // DAY_S) * DAY_S, int(last_s) + DAY_S, DAY_S):
        if shift_s := _offset_s(zone, day_s + DAY_S) - _offset_s(zone, day_s):
            quarters = range(day_s - DAY_S, day_s + DAY_S, _QUARTER_S)
            odd = [s for s in quarters if _offset_s(zone, s) != _offset_s(zone, s, fold=1)]
            if odd and first_s < odd[-1] + _QUARTER_S and odd[0] <= last_s:
                yield _Change(odd[0], odd[-1] + _QUARTER_S, shift_s)
