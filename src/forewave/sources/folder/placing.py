"""Puts one patient's files on one clock, or finds that they have none."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from forewave.sources.folder import summer_time
from forewave.sources.folder.dates import DAY_S, seconds_between
from forewave.sources.folder.made_up_dates import why_made_up
from forewave.sources.formats.recording_file import RecordingFile
from forewave.sources.problems import Problems, listing

Files = Mapping[str, RecordingFile]
CURE = "List the true starts in starts.csv, with the columns file and start"
MAX_OVERLAP_S = 60


@dataclass
class _Order:
    """Holds files' starts in time order, and messages on them.

    `overlaps` describes the overlaps that are too long to trim.
    """

    starts_s: dict[str, float] = field(default_factory=dict)
    overlaps: list[str] = field(default_factory=list)
    an_hour_off: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def place_files(
    files: Files, doubt: str, is_bids: bool, notes: list[str], problems: Problems
) -> tuple[dict[str, float], str]:
    """Return each file's start in seconds, in time order, and why these are made up, or "".

    If the time between files is unknown, they are put in order of name, over a day apart.
    `doubt` is a reason for that which is known already.
    """
    if len(files) == 1:
        return dict.fromkeys(files, 0.0), ""
    clocks = {name: file.start for name, file in files.items() if file.start}
    if not (doubt := doubt or _doubt(files, clocks)):
        if len({start.tzinfo is None for start in clocks.values()}) > 1:
            zoned = listing(name for name, start in clocks.items() if start.tzinfo)
            problems.append(f"{zoned}: only these starts have a time zone. Give all one, or none.")
        order = _by_start(files, clocks)
        if not (order.overlaps and is_bids):  # a curated data set holds no copies
            notes += order.notes
            problems += [
                f"{overlap}. If it is a copy or an excerpt, move it away. If the starts are wrong, "
                f"{CURE.lower()}, or take the files as unrelated with clock=false."
                for overlap in order.overlaps
            ]
            problems += [f"{shift}. {summer_time.CURE}." for shift in order.an_hour_off]
            return order.starts_s, ""
        doubt = order.overlaps[0].replace(": starts", " starts", 1)
    notes.append(f"The time between files is unknown: {doubt}. {CURE}.")
    starts_s, day = {}, 0
    for name in sorted(files):
        starts_s[name] = float(day * DAY_S)
        day += 2 + int(files[name].duration_s // DAY_S)
    return starts_s, doubt


def _doubt(files: Files, clocks: dict[str, datetime]) -> str:
    """Return why the files' start times are incomplete or seem made up, or "" if neither."""
    if undated := [name for name in files if name not in clocks]:
        return f"no start time is known for {listing(undated, 3)}"
    if all(file.is_start_listed for file in files.values()):
        return ""
    return why_made_up(files, clocks)


def _by_start(files: Files, clocks: dict[str, datetime]) -> _Order:
    """Return the files' starts in seconds from the earliest, with messages on overlaps and gaps.

    A gap or overlap that rounding explains, which is under a second, is closed.
    """
    some = next(iter(clocks.values()))
    first, *later = sorted(files, key=lambda name: seconds_between(some, clocks[name]))
    order = _Order({first: 0.0})
    moved = []
    trimmed = []
    latest = first
    for name in later:
        start_s = seconds_between(clocks[first], clocks[name])
        end_s = order.starts_s[latest] + files[latest].duration_s
        gap_s = start_s - end_s
        trimmable_s = min(MAX_OVERLAP_S, files[name].duration_s / 2, files[latest].duration_s / 2)
        is_rounded = not (clocks[name].microsecond and clocks[latest].microsecond)
        changed = summer_time.may_have_changed(clocks[latest], clocks[name] + timedelta(minutes=1))
        if changed and abs(abs(gap_s) - 3600) <= MAX_OVERLAP_S:
            order.an_hour_off.append(
                f"{name}: starts an hour from the end of {latest}, as summer time begins or ends"
            )
        elif clocks[name] == clocks[latest]:
            order.overlaps.append(f"{name}: starts at the same time as {latest}")
        elif abs(gap_s) < (1 - 1e-6 if is_rounded else 0.01):
            moved += [name] * (abs(gap_s) > 1e-3)
            start_s = end_s
        elif -gap_s >= trimmable_s:
            order.overlaps.append(f"{name}: starts {-gap_s:g} s before the end of {latest}")
        elif gap_s < 0:
            trimmed.append(f"{latest} by {-gap_s:g} s")
        elif changed and gap_s < 7 * DAY_S:
            order.notes.append(
                f"{name}: summer time may have begun or ended since {latest}, which would make "
                f"the gap an hour wrong. {summer_time.CURE}."
            )
        order.starts_s[name] = start_s
        if start_s + files[name].duration_s > end_s:
            latest = name
    if moved:
        order.notes.append(f"{listing(moved)}: moved by under a second, to follow the file before.")
    if trimmed:
        order.notes.append(f"Trimmed where the next file overlaps it: {listing(trimmed)}.")
    return order
