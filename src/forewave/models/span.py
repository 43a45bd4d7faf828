"""The time that a model was trained on, and whether new recordings fall within it."""

from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from forewave.sources.folder.clock import seconds_between
from forewave.sources.problems import listing
from forewave.sources.timeline import Timeline
from forewave.storage import Meta

NO_TEST = "The model may have seen this signal, so its output there is no test."


def training_span(segments: pd.DataFrame, meta: Meta) -> dict[str, Any]:
    """From the first segment to the last: in seconds, by the clock if any, and as files."""
    times = {"start": float(segments.start_s.min()), "end": float(segments.end_s.max())}
    origin = meta["origin"] and datetime.fromisoformat(meta["origin"])
    files = dict[str, float]()
    for own in meta["recordings"]:
        if own["start_s"] < times["end"] and own["start_s"] + own["duration_s"] > times["start"]:
            files[own["file"]] = files.get(own["file"], 0) + own["duration_s"]
    return (
        {f"{edge}_s": seconds for edge, seconds in times.items()}
        | {e: origin and (origin + timedelta(seconds=s)).isoformat() for e, s in times.items()}
        | {"files": files}
    )


def overlap_warnings(span: dict[str, Any], timeline: Timeline, starts: dict[str, Any]) -> list[str]:
    """`starts` has the time of each file's first sample, or None."""
    first, length, inside = dict[str, float](), defaultdict[str, float](float), []
    for recording in timeline.recordings:
        first.setdefault(name := recording.name, recording.start_s)
        length[name] += recording.duration_s
        if span["start"] and starts[name]:
            begin, end = (
                first[name] + seconds_between(starts[name], datetime.fromisoformat(span[edge]))
                for edge in ("start", "end")
            )
            inside += [name] * (recording.start_s < end - 1e-3 and recording.end_s > begin + 1e-3)

    # Anonymised files have no clock to go by, or not the one that training was told of.
    known = {_likeness(*file) for file in span["files"].items()}
    alike = [name for name in first if _likeness(name, length[name]) in known]
    alike = [name for name in alike if name not in inside]
    unknown = [n for n in first if not (span["start"] and starts[n]) and n not in alike]
    when = " to ".join(str(span[edge])[:19].replace("T", " ") for edge in ("start", "end"))
    findings = [
        (inside, f"overlaps the training span, {when}. {NO_TEST}"),
        (alike, f"has the name and length of a file that overlaps the training span. {NO_TEST}"),
        (unknown, "shares no clock with the training data. Make sure that it was not among them."),
    ]
    return [f"{listing(names)}: {finding}" for names, finding in findings if names]


def _likeness(name: str, duration_s: float) -> tuple[str, int]:
    return PurePosixPath(name).stem.casefold(), round(duration_s)
