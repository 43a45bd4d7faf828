"""Puts one patient's files on one clock, or finds that they have none."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

from forewave.errors import InputError
from forewave.sources.folder.clock import seconds_between
from forewave.sources.folder.events import MAX_PAUSE_S
from forewave.sources.folder.seizure_table import DAY_S, Annotation
from forewave.sources.formats.edf_header import ANONYMISED
from forewave.sources.formats.recording_file import RecordingFile
from forewave.sources.problems import Problems, listing

Files = Mapping[str, RecordingFile]
CURE = "List the true starts in starts.csv, with the columns file and start"


def place_files(
    files: Files, doubt: str, is_bids: bool, notes: list[str], problems: Problems
) -> tuple[dict[str, float], str]:
    """Each file's start in seconds, in time order, and why these are no true times, if so.

    `doubt` is such a reason that is known already.
    """
    if len(files) == 1:
        return dict.fromkeys(files, 0.0), ""
    clocks = {name: file.start for name, file in files.items() if file.start}
    if not (doubt := doubt or _doubt(files, clocks)):
        if len({start.tzinfo is None for start in clocks.values()}) > 1:
            zoned = listing(name for name, start in clocks.items() if start.tzinfo)
            problems.append(f"{zoned}: only these starts have a time zone. Give all one, or none.")
        starts_s, overlaps, moved = _by_start(files, clocks)
        if not (overlaps and is_bids):  # a curated data set holds no copies
            notes += [
                f"{listing(moved)}: moved by under a second, to follow the file before."
            ] * bool(moved)
            problems += [
                f"{overlap}. If it is a copy or an excerpt, move it away. If the starts are wrong, "
                f"{CURE.lower()}, or take the files as unrelated with clock=false."
                for overlap in overlaps
            ]
            return starts_s, ""
        doubt = overlaps[0].replace(": starts", " starts", 1)
    notes.append(f"No true clock: {doubt}. The files are taken as unrelated. {CURE}.")
    starts_s, day = {}, 0
    for name in sorted(files):
        starts_s[name] = float(day * DAY_S)
        day += 2 + int(files[name].duration_s // DAY_S)
    return starts_s, doubt


def _doubt(files: Files, clocks: dict[str, datetime]) -> str:
    if undated := [name for name in files if name not in clocks]:
        return f"no start time is known for {listing(undated, 3)}"
    first = next(iter(clocks.values()))
    # Two files with one ordinary start are more likely a recording and its copy.
    if len(set(clocks.values())) == 1 and (len(files) > 2 or (first.month, first.day) == (1, 1)):
        return f"{listing(files, 3)} all start at the same time, as anonymised files do"
    # Under one made-up date, only files that follow on from each other show their true order.
    if all(ANONYMISED in files[n].notes and clocks[n].date() == first.date() for n in files):
        spans = sorted((seconds_between(first, clocks[n]), files[n].duration_s) for n in files)
        if any(b - a - duration_s > MAX_PAUSE_S for (a, duration_s), (b, _) in pairwise(spans)):
            return f"{listing(files, 3)} share an anonymised date, and may be of different days"
    return ""


def _by_start(
    files: Files, clocks: dict[str, datetime]
) -> tuple[dict[str, float], list[str], list[str]]:
    """The starts, the overlaps in words, and the files that were moved to close a slight one."""
    some = next(iter(clocks.values()))
    order = sorted(files, key=lambda name: seconds_between(some, clocks[name]))
    starts_s, overlaps, moved = {}, [], []
    latest, end_s = order[0], 0.0
    for name in order:
        start_s = seconds_between(clocks[order[0]], clocks[name])
        if name != latest and clocks[name] == clocks[latest]:
            overlaps.append(f"{name}: starts at the same time as {latest}")
        elif end_s - start_s >= 1:
            overlaps.append(f"{name}: starts {end_s - start_s:g} s before the end of {latest}")
        elif start_s < end_s:  # headers give the start only to the second
            moved += [name] * (end_s - start_s > 1e-3)
            start_s = end_s
        starts_s[name] = start_s
        if start_s + files[name].duration_s > end_s:
            latest, end_s = name, start_s + files[name].duration_s
    return starts_s, overlaps, moved


def in_seconds(seizure: Annotation, files: Files) -> Annotation:
    """A seizure with a clock time, timed instead from the start of the one file that holds it."""
    if not (clock := seizure.clock):
        return seizure
    searched = {name: files[name] for name in files if seizure.file in ("", name)}
    found, spans = [], []
    for name, file in searched.items():
        if not (file.start and file.stretches):
            continue
        if clock.time.tzinfo and not file.start.tzinfo:
            raise InputError(
                f"{clock.text!r} has a time zone, but the start of {name} has none. "
                "Write it as the recorder's clock showed it."
            )
        end = file.start + timedelta(seconds=file.duration_s)
        spans.append(f"{name} runs from {file.start:%Y-%m-%d %H:%M:%S} to {end:%Y-%m-%d %H:%M:%S}")
        days = (file.start.date() + timedelta(i) for i in range(-1, (end - file.start).days + 3))
        for moment in clock.moments() or {datetime.combine(day, clock.time) for day in days}:
            # A header's start may have a fraction that the table's whole seconds lack.
            if -1 < (onset_s := seconds_between(file.start, moment)) < file.duration_s:
                found.append((name, onset_s))
    found = [(name, onset_s) for name, onset_s in found if onset_s >= 0] or found
    if not spans:
        raise InputError(f"has a clock time, but its file has none. {CURE}, or give seconds.")
    if not found:
        raise InputError(
            f"{clock.text!r} lies outside the recording{'s' * (len(spans) > 1)}: "
            f"{listing(spans, 2)}. Correct it. If it counts from the file's start, "
            "name the columns 'elapsed onset' and 'elapsed end'."
        )
    if len(found) > 1:
        places = listing((f"{onset_s:g} s into {name}" for name, onset_s in sorted(found)), 3)
        raise InputError(
            f"{clock.text!r} could be {places}. Give the file, and the date as 2020-12-31."
        )
    ((name, onset_s),) = found
    return replace(
        seizure, file=name, onset_s=max(onset_s, 0), end_s=onset_s + seizure.end_s, clock=None
    )
