"""Finds what the wave bank's waveforms look like in the raw signal, and which of them matter."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from forewave.waveforms.learning import excerpts_of, spread
from forewave.waveforms.matches import best_matches
from forewave.waveforms.scale import TINY, Scale

EXCERPTS = 64
MOST_VALUES = 2**24
AVERAGED = 64
"""A waveform's shape is the mean of this many of its best matches."""
MARGIN_S = 0.08
LEADING = 5
LEAST_SHARE = 0.03
COPY = 0.8
"""Shapes that correlate this well, at any shift and with either sign, count as one."""


def portray(
    X: Any,
    labels: np.ndarray,
    scales: Sequence[Scale],
    sources: np.ndarray,
    marks: np.ndarray,
    rate_hz: float,
    rng: np.random.RandomState,
) -> tuple[list[np.ndarray], np.ndarray]:
    """Return each waveform's mean raw shape in µV, and its size on each channel, (k, channels).

    Both come from the mean of X (segments, channels, samples) at the waveform's best matches.
    Waveform i is sought on source `sources[i]`, in the segments of class `marks[i]`.
    """
    _, channels, samples = X.shape
    margin = round(MARGIN_S * rate_hz)
    shortest = 4 * max(scale.length for scale in scales)
    size = min(samples, max(shortest, MOST_VALUES // (EXCERPTS * channels)))
    shapes = [np.empty(0, np.float32)] * len(marks)
    patterns = np.empty((len(marks), channels), np.float32)
    for label in np.unique(marks):
        members = spread(np.flatnonzero(labels == label), EXCERPTS)
        raw = np.stack(list(excerpts_of(X, members, size, rng)))
        first = 0
        for scale in scales:
            filtered = scale.sources(raw)
            for k in np.flatnonzero(marks[first : first + len(scale.waveforms)] == label).tolist():
                source = scale.focal_source(k) or [sources[first + k]]
                segment, _, shift, fit = best_matches(filtered[:, source], scale.waveforms[k], -1)
                best = np.argsort(-fit)[:AVERAGED]
                starts = scale.delay + scale.step * shift[best] - margin
                times = np.clip(starts[:, None] + np.arange(scale.length + 2 * margin), 0, size - 1)
                mean = raw[segment[best, None], :, times].mean(axis=0)
                shapes[first + k], patterns[first + k] = _on_largest_channel(mean)
            first += len(scale.waveforms)
    return shapes, patterns


def _on_largest_channel(mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a waveform (samples, channels) on its largest channel, and its size on each."""
    mean = mean - mean.mean(axis=0)
    shape = mean[:, mean.std(axis=0).argmax()]
    return shape, shape @ mean / (shape @ shape + TINY)


def leading(
    shapes: Sequence[np.ndarray], parts: np.ndarray, marks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of the distinct waveforms that matter most, and their shares.

    `parts` (k,) is what each adds to the decision. A waveform hands its part to the most important
    one that it is a near copy of. Those whose class in `marks` (k,) is 0 come last.
    """
    totals: dict[int, float] = {}
    for index in np.argsort(-parts, kind="stable"):
        alike = (x for x in totals if likeness(shapes[x], shapes[index]) >= COPY)
        head = next(alike, index)
        totals[head] = totals.get(head, 0) + parts[index] / (parts.sum() + TINY)
    heads = sorted(totals, key=lambda head: -totals[head])[:LEADING]
    heads = heads[:1] + [head for head in heads[1:] if totals[head] >= LEAST_SHARE]
    heads.sort(key=lambda head: marks[head] == 0)
    return np.array(heads), np.array([totals[head] for head in heads])


def likeness(a: np.ndarray, b: np.ndarray) -> float:
    """Return the largest absolute correlation of two shapes, over all shifts."""
    return np.abs(np.correlate(a, b, "full")).max() / (np.linalg.norm(a) * np.linalg.norm(b) + TINY)
