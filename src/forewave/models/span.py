"""Records the time that a model was trained on, and tells whether new recordings fall within it."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import PurePosixPath
from typing import TypedDict

import pandas as pd

from forewave.errors import InputError
from forewave.preprocessing.metadata import PlanMeta
from forewave.sources.folder.dates import seconds_between
from forewave.sources.problems import listing
from forewave.sources.timeline import Timeline

NO_TEST = "The model may have seen this signal, so its output there is no test."


class TrainingSpan(TypedDict):
    """Holds the time from a model's first training segment to its last.

    `start` and `end` are by the recorder's clock, if that is known, and `files` has the length in
    seconds of each file in between.
    """

    start_s: float
    end_s: float
    start: str | None
    end: str | None
    files: dict[str, float]


def training_span(segments: pd.DataFrame, meta: PlanMeta) -> TrainingSpan:
    """Return the time from the first of a frame's segments to the last, and the files in it."""
    start_s = float(segments.start_s.min())
    end_s = float(segments.end_s.max())
    files = defaultdict[str, float](float)
    for recording in meta["recordings"]:
        if start_s - recording["duration_s"] < recording["start_s"] < end_s:
            files[recording["file"]] += recording["duration_s"]
    span = TrainingSpan(start_s=start_s, end_s=end_s, start=None, end=None, files=dict(files))
    if meta["origin"] and len(segments):
        origin = datetime.fromisoformat(meta["origin"])
        span["start"] = (origin + timedelta(seconds=start_s)).isoformat()
        span["end"] = (origin + timedelta(seconds=end_s)).isoformat()
    return span


def seconds_into(span: TrainingSpan, timeline: Timeline) -> float:
    """Return when a timeline begins, in seconds from the first sample of the training data.

    It raises `InputError` unless both have a true start time.
    """
    if not (span["start"] and timeline.origin):
        which = "these recordings have" if span["start"] else "its training data had"
        raise InputError(
            f"This control predicts from the time alone, and {which} no true start time. "
            "List the start times in starts.csv, or choose a model that reads the signal."
        )
    return span["start_s"] + seconds_between(datetime.fromisoformat(span["start"]), timeline.origin)


def overlap_warnings(
    span: TrainingSpan, timeline: Timeline, starts: Mapping[str, datetime | None]
) -> list[str]:
    """Return warnings about the timeline's files that the model may have been trained on.

    These overlap the training `span`, have a training file's name and length, or have no clock to
    tell by. `starts` has the time of each file's first sample, or None.
    """
    edges = [datetime.fromisoformat(edge) for edge in (span["start"], span["end"]) if edge]
    first: dict[str, float] = {}
    length = defaultdict[str, float](float)
    inside = []
    for recording in timeline.recordings:
        name = recording.name
        first.setdefault(name, recording.start_s)
        length[name] += recording.duration_s
        if edges and (start := starts[name]):
            begin, end = (first[name] + seconds_between(start, edge) for edge in edges)
            if recording.start_s < end - 1e-3 and recording.end_s > begin + 1e-3:
                inside.append(name)

    # Anonymised files have no clock to go by, or not the one that training was told of.
    known = {_likeness(*file) for file in span["files"].items()}
    alike = [name for name in first if _likeness(name, length[name]) in known]
    alike = [name for name in alike if name not in inside]
    unknown = [name for name in first if not (edges and starts[name]) and name not in alike]
    when = " to ".join(f"{edge:%Y-%m-%d %H:%M:%S}" for edge in edges)
    findings = [
        (inside, f"overlaps the training span, {when}. {NO_TEST}"),
        (alike, f"has the name and length of a file that overlaps the training span. {NO_TEST}"),
        (unknown, "shares no clock with the training data. Make sure that it was not among them."),
    ]
    return [f"{listing(names)}: {finding}" for names, finding in findings if names]


def _likeness(name: str, duration_s: float) -> tuple[str, int]:
    """Return what identifies a file without a clock: its lower-case stem and whole seconds."""
    return PurePosixPath(name).stem.casefold(), round(duration_s)
