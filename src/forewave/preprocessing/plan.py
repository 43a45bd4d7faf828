"""Segment plans: which spans of a timeline a study may use. They need no samples."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forewave.sources import Timeline
from forewave.sources.timeline import NO_SIGNAL

Span = tuple[float, float]
NONE = -1
"""The `seizure` of an interictal segment, and the `block` of any other."""
# A planned segment has one of these outcomes, or else the name of the rule that rejected it.
USED = "used"
NOT_DRAWN = "not drawn"
MIN_SEGMENTS = 5
"""The fewest segments of each state that leave some to train, validate and test on."""


@dataclass(frozen=True)
class Protocol:
    """How a study labels time. The config schema describes each field; times are in seconds."""

    target: str = "preictal"
    horizon_s: float = 300
    preictal_s: float = 3600
    lead_s: float = 3900
    lead_from_start: bool = True
    interictal_before_s: float = 14400
    interictal_after_s: float = 14400
    length_s: float = 60
    step_s: float | None = None
    target_segments: int | None = None
    interictal_segments: int | None = None
    balanced: bool = False
    block_s: float = 3600
    max_interictal_h: float | None = None


def seizure_objections(timeline: Timeline, protocol: Protocol) -> list[str]:
    """For each seizure, why the protocol takes no segments from it, or "" if it is a lead."""
    objections = []
    last_end = None
    for seizure in timeline.seizures:
        objection = seizure.excluded
        if timeline.no_clock and protocol.target == "preictal":
            objection = "no true clock, so the time since the previous seizure is unknown"
        if not objection:
            free_s = seizure.onset_s - (last_end or 0)
            counts = last_end is not None or protocol.lead_from_start
            if protocol.target == "preictal" and counts and free_s < protocol.lead_s:
                since = "the start" if last_end is None else "the previous seizure"
                objection = (
                    f"not a lead seizure: {max(free_s, 0) / 60:.1f} min after {since}, "
                    f"of {protocol.lead_s / 60:g} needed"
                )
        if seizure.excluded in ("", NO_SIGNAL):
            last_end = max(last_end or 0, seizure.end_s)
        objections.append(objection)
    return objections


def plan_segments(timeline: Timeline, protocol: Protocol, seed: int = 0) -> pd.DataFrame:
    """Every segment that the protocol allows, in time order, each within one recording.

    Columns: `recording` (an index), `start_s`, `end_s`, `state`, `seizure` (an index), `block`
    (a contiguous stretch of interictal time), `drawn` (part of the seeded sample) and `draw` (the
    random order in which undrawn segments stand in for rejected ones).
    """
    rows = [
        (*segment, protocol.target, seizure)
        for seizure, span in _target_spans(timeline, protocol)
        for segment in tile(timeline, span, protocol.length_s, protocol.step_s)
    ]
    near_seizures = [
        (
            seizure.onset_s - protocol.interictal_before_s,
            seizure.end_s + protocol.interictal_after_s,
        )
        for seizure in timeline.seizures
    ]
    rows += [
        (*segment, "interictal", NONE)
        for span in subtract((-np.inf, np.inf), near_seizures)
        for segment in tile(timeline, span, protocol.length_s, None)
    ]
    types = {"recording": int, "start_s": float, "end_s": float, "state": str, "seizure": int}
    plan = pd.DataFrame(rows, columns=list(types)).astype(types)
    plan = plan.sort_values("start_s", ignore_index=True)
    plan["block"] = (plan.start_s // protocol.block_s).where(plan.seizure == NONE, NONE).astype(int)
    return _draw(_cap(plan, protocol), protocol, seed)


def groups_of(segments: pd.DataFrame) -> pd.DataFrame:
    """A row for each seizure and each block of interictal time, with its span, in time order."""
    spans = segments.groupby(["seizure", "block"]).agg({"start_s": "min", "end_s": "max"})
    return spans.reset_index().sort_values("start_s", ignore_index=True)


def belongs(segments: pd.DataFrame, groups: pd.DataFrame) -> np.ndarray:
    """Which segments are in any of the groups."""
    of_seizures = segments.seizure.isin(groups.seizure[groups.seizure >= 0])
    return (of_seizures | segments.block.isin(groups.block[groups.block >= 0])).to_numpy()


def seconds_apart(these: pd.DataFrame, those: pd.DataFrame) -> np.ndarray:
    """The time between each of these spans and each of those. It is negative where they overlap."""
    before = those.start_s.to_numpy() - these.end_s.to_numpy()[:, None]
    after = these.start_s.to_numpy()[:, None] - those.end_s.to_numpy()
    return np.maximum(before, after)


def subtract(span: Span, holes: Iterable[Span]) -> Iterator[Span]:
    """What is left of `span` outside all `holes`."""
    start, end = span
    for hole_start, hole_end in sorted(holes):
        if start < min(hole_start, end):
            yield start, min(hole_start, end)
        start = max(start, hole_end)
    if start < end:
        yield start, end


def _target_spans(timeline: Timeline, protocol: Protocol) -> Iterator[tuple[int, Span]]:
    spans = [(seizure.onset_s, seizure.end_s) for seizure in timeline.seizures]
    taken = -np.inf  # so that no time belongs to two seizures
    for index, objection in enumerate(seizure_objections(timeline, protocol)):
        if objection:
            continue
        onset, end = spans[index]
        if protocol.target == "ictal":
            yield index, (max(onset, taken), end)
        else:
            last = onset - protocol.horizon_s
            for span in subtract((max(last - protocol.preictal_s, taken), last), spans):
                yield index, span
        taken = max(taken, end)


def tile(
    timeline: Timeline, span: Span, length_s: float, step_s: float | None
) -> Iterator[tuple[int, float, float]]:
    """(recording, start, end) of the whole segments within `span`. By default they adjoin."""
    step_s = step_s or length_s
    near = bisect_right(timeline.recordings, span[0], key=lambda recording: recording.end_s)
    for index, recording in enumerate(timeline.recordings[near:], near):
        if recording.start_s >= span[1]:
            break
        start = max(span[0], recording.start_s)
        end = min(span[1], recording.end_s)
        for i in range(int((end - start - length_s + 1e-6) // step_s) + 1):
            yield index, start + i * step_s, start + i * step_s + length_s


def _cap(plan: pd.DataFrame, protocol: Protocol) -> pd.DataFrame:
    """Keep `max_interictal_h` of interictal time, as whole blocks spread evenly over the record."""
    blocks = plan.block[plan.block != NONE].unique()
    wanted = max(1, (protocol.max_interictal_h or np.inf) * 3600 / protocol.block_s)
    if wanted >= len(blocks):
        return plan
    kept = blocks[((np.arange(int(wanted)) + 0.5) * len(blocks) / int(wanted)).astype(int)]
    return plan[plan.block.isin([NONE, *kept])].reset_index(drop=True)


def _draw(plan: pd.DataFrame, protocol: Protocol, seed: int) -> pd.DataFrame:
    is_target = (plan.seizure != NONE).to_numpy()
    n_target = min(is_target.sum(), protocol.target_segments or np.inf)
    n_interictal = min((~is_target).sum(), protocol.interictal_segments or np.inf)
    if protocol.balanced or not (n_target and n_interictal):  # one class alone is of no use
        n_target = n_interictal = min(n_target, n_interictal)
    plan["draw"] = np.random.default_rng(seed).permutation(len(plan))
    rank = plan.draw.groupby(is_target).rank()
    plan["drawn"] = rank <= np.where(is_target, n_target, n_interictal)
    return plan
