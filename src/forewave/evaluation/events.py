"""Scores detections as events, by `timescoring` with SzCORE's defaults (Dan et al., 2024)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from forewave.evaluation.intervals import poisson_rate, proportion
from forewave.preprocessing.metadata import PlanMeta

SZCORE = EventScoring.Parameters()
RATE_HZ = 10


def as_events(spans: pd.DataFrame) -> pd.DataFrame:
    """Merge spans in time order into events, and return a row for each event.

    The columns are `recording`, `start_s` and `end_s`. A model may lose a seizure for a while. So,
    as in SzCORE, only a pause of 90 s ends an event.
    """
    pauses_s = spans.start_s - spans.end_s.shift()
    events = spans.groupby((pauses_s >= SZCORE.minDurationBetweenEvents).cumsum())
    return events.agg({"recording": "first", "start_s": "first", "end_s": "last"})


def score_events(rows: pd.DataFrame, meta: PlanMeta) -> Iterator[tuple[Any, ...]]:
    """Yield (metric, value, low, high) for one detector's predictions, scored as events.

    The metrics include sensitivity, precision, false detections per day and latency. The `rows`
    must be in time order. Each unbroken stretch is scored by itself, and the counts are summed. A
    rejected segment counts as no detection.
    """
    length_s = meta["protocol"]["length_s"]
    ends_s = np.array([r["start_s"] + r["duration_s"] for r in meta["recordings"]])
    seizures = found = false = 0
    days = 0.0
    latencies_s: list[float] = []
    for _, stretch in rows.groupby((rows.start_s - rows.end_s.shift() >= length_s).cumsum()):
        start_s = stretch.start_s.iloc[0]
        end_s = stretch.end_s.iloc[-1]
        if (last_s := ends_s[stretch.recording.iloc[-1]]) < end_s + length_s:
            end_s = last_s  # what was too short for a segment was recorded all the same
        annotated = np.reshape([(s["onset_s"], s["end_s"]) for s in meta["seizures"]], (-1, 2))
        annotated = annotated[(annotated[:, 1] > start_s) & (annotated[:, 0] < end_s)]
        called = stretch[stretch.prediction == 1]
        scoring = EventScoring(
            _annotation(annotated, start_s, end_s),
            _annotation(as_events(called)[["start_s", "end_s"]].to_numpy(), start_s, end_s),
            SZCORE,
        )
        seizures += scoring.refTrue
        found += scoring.tp
        false += scoring.fp
        days += (end_s - start_s) / 86400
        latencies_s += _latencies(annotated, called)

    yield "event_sensitivity", *proportion(found, seizures)
    yield "event_precision", *proportion(found, found + false)
    yield "false_detections_per_day", *poisson_rate(false, days)
    without_interval = {
        "event_f1": 2 * found / (found + seizures + false) if seizures + false else np.nan,
        "latency_s": np.median(latencies_s) if latencies_s else np.nan,
        "events": seizures,
        "events_detected": found,
        "false_detections": false,
        "hours_tested": 24 * days,
    }
    yield from ((name, value, np.nan, np.nan) for name, value in without_interval.items())


def _annotation(spans: np.ndarray, start_s: float, end_s: float) -> Annotation:
    """Return spans as a `timescoring` annotation of the stretch from `start_s` to `end_s`."""
    events = [tuple(span) for span in (spans.clip(start_s, end_s) - start_s).tolist()]
    return Annotation(events, RATE_HZ, round((end_s - start_s) * RATE_HZ))


def _latencies(annotated: np.ndarray, called: pd.DataFrame) -> Iterator[float]:
    """Yield the seconds from each detected seizure's onset to the end of its first detection.

    That is the end of a segment, since no call can be known earlier.
    """
    for onset_s, end_s in annotated:
        is_late_enough = called.end_s > onset_s - SZCORE.toleranceStart
        is_early_enough = called.start_s < end_s + SZCORE.toleranceEnd
        if len(hits := called[is_late_enough & is_early_enough]):
            yield hits.end_s.iloc[0] - onset_s
