"""Segments that cover all recorded time, and not only the two states of a plan."""

from dataclasses import replace

import numpy as np
import pandas as pd

from forewave.preprocessing.plan import Protocol, Span, plan_segments, subtract, tile
from forewave.sources import Seizure, Timeline

NEITHER = "neither"
"""The state of time that the protocol gives to neither of its two."""
COLUMNS = ["recording", "start_s", "end_s", "state", "seizure", "block"]


def all_segments(timeline: Timeline, plan: pd.DataFrame, protocol: Protocol) -> pd.DataFrame:
    """The segments that a model meets as it runs through the recordings, in time order.

    For prediction, these are the plan's and those in between, outside seizures. For detection,
    each recording is cut from its start, since the plan's segments would give each onset away.

    Each has the `seizure` and `block` of the nearest planned segment, and is held out with that.
    It has its `state` too, if that holds at its middle.
    """
    kept = plan[COLUMNS]
    holes = _beyond_the_cap(timeline, protocol)
    if protocol.target == "ictal":
        kept = kept[:0]
    else:
        holes += _spans(plan) + [(s.onset_s, s.end_s) for s in timeline.seizures]
    rows = [
        segment
        for span in subtract((-np.inf, np.inf), holes)
        for segment in tile(timeline, span, protocol.length_s, None)
    ]
    types = {"recording": int, "start_s": float, "end_s": float}
    added = pd.DataFrame(rows, columns=list(types)).astype(types)
    nearest = plan.iloc[nearest_rows(plan, added)].reset_index(drop=True)
    is_inside = _middles(added).between(nearest.start_s, nearest.end_s)
    added["state"] = nearest.state.where(is_inside, NEITHER)
    added[["seizure", "block"]] = nearest[["seizure", "block"]]
    return pd.concat([kept, added]).sort_values("start_s", ignore_index=True)


def nearest_rows(ordered: pd.DataFrame, segments: pd.DataFrame) -> np.ndarray:
    """For each of the `segments`, the position of the nearest of some that are in time order."""
    middles_s = _middles(ordered).to_numpy()
    return ((middles_s[:-1] + middles_s[1:]) / 2).searchsorted(_middles(segments))


def as_met(timeline: Timeline, target: str) -> Timeline:
    """The timeline as a model at work must clean it.

    A seizure looks like an artefact, and a detector cannot know where to make the exception.
    """
    if target == "ictal":
        return replace(timeline, seizures=(Seizure(-np.inf, np.inf),))
    return timeline


def _middles(segments: pd.DataFrame) -> pd.Series:
    return (segments.start_s + segments.end_s) / 2


def _spans(segments: pd.DataFrame) -> list[Span]:
    return list(zip(segments.start_s, segments.end_s, strict=True))


def _beyond_the_cap(timeline: Timeline, protocol: Protocol) -> list[Span]:
    """Return the interictal time that `max_interictal_h` leaves unread. A table is read whole."""
    if not protocol.max_interictal_h or timeline.is_features:
        return []
    whole = plan_segments(timeline, replace(protocol, max_interictal_h=None))
    kept = plan_segments(timeline, protocol).block
    return _spans(whole[~whole.block.isin(kept)])
