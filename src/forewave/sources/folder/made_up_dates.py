"""Recognises the dates that anonymisers leave, under which the time between files is unknown."""

from collections.abc import Mapping
from datetime import date, datetime
from itertools import pairwise

from forewave.sources.folder.dates import DAY_S, seconds_between
from forewave.sources.folder.labelled_events import MAX_PAUSE_S
from forewave.sources.formats.edf_header import ANONYMISED
from forewave.sources.formats.recording_file import RecordingFile
from forewave.sources.problems import listing

_MADE_UP_YEARS = (1900, 1970, 1985, 2000)
_WINDOWS_DAY_ZERO = date(1899, 12, 30)
_STAY_S = 30 * DAY_S


def why_made_up(files: Mapping[str, RecordingFile], starts: Mapping[str, datetime]) -> str:
    """Return why the start dates of two or more files seem made up, or "" if they do not.

    Dates that were all shifted alike count as true.
    """
    names = listing(files, 3)
    some = next(iter(starts.values()))
    times_s = {name: seconds_between(some, start) for name, start in starts.items()}
    # Two files with one ordinary start are more likely a recording and its copy.
    if len(set(times_s.values())) == 1 and (len(files) > 2 or _is_placeholder(some)):
        return f"{names} all start at the same time, as anonymised files do"

    spans = sorted((times_s[name], times_s[name] + files[name].duration_s) for name in files)
    pauses_s = [start_s - end_s for (_, end_s), (start_s, _) in pairwise(spans)]
    whole_s = spans[-1][1] - spans[0][0]
    dates = {start.date() for start in starts.values()}
    # Files that follow on show their true order, unless they close the circle of a day.
    is_circle = len(dates) == 1 and whole_s > DAY_S - MAX_PAUSE_S
    if max(map(abs, pauses_s)) <= MAX_PAUSE_S and not is_circle:
        return ""

    flagged = [name for name in files if ANONYMISED in files[name].notes]
    is_marked = len(flagged) == len(files) or some.year in _MADE_UP_YEARS
    if len(dates) == 1 and (len(flagged) == len(files) or _is_placeholder(some)):
        return f"{names} share an anonymised date, and may be of different days"
    if all(day.day == 1 for day in dates) and (len(dates) > 1 or min(pauses_s) < -MAX_PAUSE_S):
        return f"{names} are all dated the first of a month, as if the day had been removed"
    if is_marked and len({(d.year, d.month) for d in dates}) == 1 and max(pauses_s) > 20 * DAY_S:
        return f"{names} lie at both ends of one month, as if the month had been removed"
    if is_marked and len({d.year for d in dates}) == 1 and max(pauses_s) > 300 * DAY_S:
        return f"{names} lie at both ends of one year, as if the year had been removed"

    odd = [name for name in files if name in flagged or _is_placeholder(starts[name])]
    others_s = [times_s[name] for name in files if name not in odd]
    if others_s and (
        far := [n for n in odd if min(abs(times_s[n] - t) for t in others_s) > _STAY_S]
    ):
        return f"{listing(far, 3)} have an anonymised date, and the other files do not"
    return ""


def _is_placeholder(start: datetime) -> bool:
    """Return whether a date is a usual stand-in: any 1 January, or 30 December 1899."""
    return (start.month, start.day) == (1, 1) or start.date() == _WINDOWS_DAY_ZERO
