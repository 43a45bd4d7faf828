"""Gives the events of an EDF+ file that holds annotations alone to the recordings beside it."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath

from forewave.errors import InputError
from forewave.sources.folder.dates import DAY_S, seconds_between
from forewave.sources.formats.recording_file import Event, RecordingFile

ANNOTATIONS_ALONE = "holds annotations alone, which count as those of the recording at their time"


def with_their_events(files: Mapping[str, RecordingFile]) -> dict[str, RecordingFile]:
    """Return the files, with the events of annotation-only files moved to their recordings.

    The files must still have their headers' starts. Events that fit no recording stay in place.
    """
    recordings = {name: file for name, file in files.items() if file.stretches}
    added: dict[str, list[Event]] = defaultdict(list)
    changed = {}
    for name, marks in files.items():
        try:
            events = [] if marks.stretches else marks.read_events()
        except InputError:  # it is told when they are asked for, as a table may make them needless
            continue
        left = []
        for event in events:
            if found := _place(event, name, marks, recordings):
                added[found[0]].append(
                    event._replace(onset_s=found[1], place=f"{name}, at {event.onset_s:g} s")
                )
            else:
                left.append(event)
        if events:
            changed[name] = replace(
                marks, notes=(ANNOTATIONS_ALONE,), read_events=partial(list, left)
            )
    for name, events in added.items():
        changed[name] = replace(
            files[name], read_events=partial(_both, files[name].read_events, events)
        )
    return {**files, **changed}


def _place(
    event: Event, name: str, marks: RecordingFile, recordings: Mapping[str, RecordingFile]
) -> tuple[str, float] | None:
    """Return the recording that holds an event or is nearest, and the seconds from its start.

    `marks` is the event's file, and its `name` breaks ties. Return None if a tie remains, or if no
    recording is within a day.
    """
    onsets_s = {}
    for other, file in recordings.items():
        if marks.start and file.start:
            onsets_s[other] = event.onset_s + seconds_between(file.start, marks.start)
        elif not (marks.start or file.start):
            onsets_s[other] = event.onset_s
    away_s = {n: max(0, -s, s - recordings[n].duration_s) for n, s in onsets_s.items()}
    if (least_s := min(away_s.values(), default=DAY_S)) >= DAY_S:
        return None
    nearest = [other for other in away_s if away_s[other] == least_s]
    # Anonymised files share a start, and then only the names tell.
    alike = [
        other for other in nearest if name.startswith(str(PurePosixPath(other).with_suffix("")))
    ]
    if len(nearest) > 1 and not alike:
        return None
    chosen = max(alike or nearest, key=len)
    return chosen, onsets_s[chosen]


def _both(read_own: Callable[[], list[Event]], added: list[Event]) -> list[Event]:
    """Return a recording's own events followed by the `added` ones."""
    return read_own() + added
