"""Finds where a seizure that is timed by the clock lies among a patient's files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from forewave.errors import InputError
from forewave.sources.folder import summer_time
from forewave.sources.folder.dates import DAY_S, ClockTime, seconds_between
from forewave.sources.folder.placing import CURE, Files
from forewave.sources.folder.seizure_table import Annotation
from forewave.sources.problems import listing

NEAR_S = 7 * DAY_S
"""A diary's seizure may lie this far before the first recording, or after the last."""


class _Place(NamedTuple):
    """Holds a clock time as seconds from the start of a file.

    `shown` is the time as the table has it. `is_sure` is false if summer time could move it.
    """

    file: str
    onset_s: float
    shown: datetime
    is_sure: bool


class ClockTimes:
    """Converts seizures' clock times to seconds from the start of one of a patient's files.

    `has_clock` tells that the time between files is known. `zone` is that of the recorder's clock,
    if the user has named it.
    """

    def __init__(self, files: Files, has_clock: bool, zone: tzinfo | None) -> None:
        self._files = files
        self._has_clock = has_clock
        self._has_zone = zone is not None
        self._starts = {n: file.start for n, file in files.items() if file.start and file.stretches}
        zoned = [start for start in self._starts.values() if start.tzinfo]
        self._zones = [zone] if zone else summer_time.zones_of(zoned) if zoned else []

    def in_seconds(self, seizure: Annotation) -> Annotation:
        """Return the seizure timed in seconds from the start of the file that holds it.

        Outside all files, it counts from the file that it names, or else from the earliest. Raise
        `InputError` if its time is ambiguous or too far out. One in seconds is returned unchanged.
        """
        if not (clock := seizure.clock):
            return seizure
        if not (names := [name for name in self._starts if seizure.file in ("", name)]):
            raise InputError(f"has a clock time, but its file has none. {CURE}, or give seconds.")
        found = self._within(clock, names) or self._without_signal(clock, seizure.file)
        if not found:
            raise InputError(
                f"{clock.text!r} lies outside the recording{'s' * (len(names) > 1)}: "
                f"{listing(map(self._span, names), 2)}. Correct it. If it counts from the file's "
                "start, name the columns 'elapsed onset' and 'elapsed end'."
            )
        if not all(place.is_sure for place in found):
            raise self._in_doubt(clock)
        if len(found) > 1:
            places = listing((f"{x.onset_s:g} s into {x.file}" for x in sorted(found)), 3)
            raise InputError(
                f"{clock.text!r} could be {places}. Give the file, and the date as 2020-12-31."
            )
        (place,) = found
        end_s = place.onset_s + seizure.end_s
        if seizure.ends_by_clock:
            ends = self._places(place.file, place.shown + timedelta(seconds=seizure.end_s))
            if not ends[0].is_sure:
                raise self._in_doubt(clock)
            end_s = ends[0].onset_s
        onset_s = 0 if -1 < place.onset_s < 0 else place.onset_s
        return replace(seizure, file=place.file, onset_s=onset_s, end_s=end_s, clock=None)

    def _within(self, clock: ClockTime, names: Sequence[str]) -> list[_Place]:
        """Return the places within the named files at which a clock time may lie."""
        # A header's start may have a fraction that the table's whole seconds lack.
        found = [
            place
            for name in names
            for place in self._candidates(clock, name, self._files[name].duration_s)
            if -1 < place.onset_s < self._files[name].duration_s
        ]
        found = [place for place in found if place.onset_s >= 0] or found
        by_time = {place.shown: place for place in reversed(found)}  # where files overlap
        return (
            list(by_time.values()) if self._has_clock and all(x.is_sure for x in found) else found
        )

    def _without_signal(self, clock: ClockTime, named: str) -> list[_Place]:
        """Return the places between or near the files for a time that lies in none of them.

        They count from the file `named`, or else from the earliest. There are none if the time
        between files is unknown.
        """
        if not self._has_clock or self._within(clock, list(self._starts)):
            return []
        if named:  # a time of day that misses its file is more likely an elapsed time
            reach_s = DAY_S + self._files[named].duration_s
            places = self._candidates(clock, named, 0) if clock.dates else []
            return [place for place in places if -DAY_S < place.onset_s < reach_s]
        some = next(iter(self._starts.values()))
        first = min(self._starts, key=lambda name: seconds_between(some, self._starts[name]))
        end_s = max(
            seconds_between(self._starts[first], start) + self._files[name].duration_s
            for name, start in self._starts.items()
        )
        near_s = NEAR_S if clock.dates else 0
        places = self._candidates(clock, first, end_s)
        # An hour more or less matters little where there is no signal to label.
        nearby = {
            x.shown: x._replace(is_sure=True)
            for x in places
            if -near_s < x.onset_s < end_s + near_s
        }
        return list(nearby.values())

    def _candidates(self, clock: ClockTime, name: str, span_s: float) -> Iterator[_Place]:
        """Yield each place that a clock time could mean, counted from the start of file `name`.

        A time without a date is tried on every day in and around the `span_s` from that start.
        """
        start = self._starts[name]
        if clock.time.tzinfo and not start.tzinfo:
            raise InputError(
                f"{clock.text!r} has a time zone, but the start of {name} has none. "
                "Write it as the recorder's clock showed it."
            )
        days = (start.date() + timedelta(i) for i in range(-1, int(span_s // DAY_S) + 3))
        for shown in clock.moments() or {datetime.combine(day, clock.time) for day in days}:
            yield from self._places(name, shown)

    def _places(self, name: str, shown: datetime) -> list[_Place]:
        """Return a date and time as seconds into a file, several if summer time leaves doubt."""
        start = self._starts[name]
        onset_s = seconds_between(start, shown)
        if shown.tzinfo or abs(onset_s) > self._files[name].duration_s + 366 * DAY_S:
            return [_Place(name, onset_s, shown, True)]
        if start.tzinfo:
            moments = summer_time.moments_of(shown, self._zones)
            onsets_s = [seconds_between(start, moment) for moment in moments]
        else:
            changed = onset_s > 0 and summer_time.may_have_changed(start, shown)
            onsets_s = [onset_s - 3600, onset_s + 3600] * changed + [onset_s]
        return [_Place(name, s, shown, len(onsets_s) == 1) for s in onsets_s or [onset_s]]

    def _span(self, name: str) -> str:
        """Return the words that say when a file starts and ends, for a message."""
        start = self._starts[name]
        end = start + timedelta(seconds=self._files[name].duration_s)
        return f"{name} runs from {start:%Y-%m-%d %H:%M:%S} to {end:%Y-%m-%d %H:%M:%S}"

    def _in_doubt(self, clock: ClockTime) -> InputError:
        """Return the error for a clock time that summer time makes ambiguous."""
        if self._has_zone:
            return InputError(
                f"{clock.text!r} lies or ends in the hour that summer time skips or repeats. "
                "Give it with an offset such as +01:00, or in seconds."
            )
        return InputError(
            f"{clock.text!r} may follow a change to or from summer time within its file. "
            f"{summer_time.CURE}. Or give the seizure in seconds."
        )
