"""Learns the waveforms of one length from a bounded sample of the training segments."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from forewave.waveforms._matching import decimate
from forewave.waveforms.focal import find_focal
from forewave.waveforms.kmeans import ShiftInvariantKMeans
from forewave.waveforms.scale import TINY, Scale, normalised, whitening_taps

MOST_EXCERPTS = 256
"""The most excerpts of each class. With the next two limits, it caps the cost of learning."""
MOST_TIMES = 1536
MOST_VALUES = 2**25
WINDOWS = 1500


def learn_scale(
    X: Any,
    labels: np.ndarray,
    step: int,
    length: int,
    count: int,
    is_random: bool,
    rng: np.random.RandomState,
) -> Scale:
    """Learn `count` waveforms of one length by k-means, and any focal ones besides.

    They have `length` samples after decimation by `step`, and are shared equally among the classes.
    With `is_random` they are noise, and none is focal.

    X is (segments, channels, samples), and is read a segment at a time. `labels` count from 0.
    """
    _, channels, samples = X.shape
    members = [spread(np.flatnonzero(labels == c), MOST_EXCERPTS) for c in range(labels.max() + 1)]
    times = min(MOST_TIMES, max(8 * length, MOST_VALUES // (channels * sum(map(len, members)))))
    size = min(samples, times * step)

    few = np.concatenate([spread(of_class, 24) for of_class in members])
    some = [x[rng.permutation(channels)[:8]] for x in excerpts_of(X, few, size, rng)]
    taps = whitening_taps(np.concatenate(some), step)
    if is_random:
        waveforms = normalised(rng.normal(size=(count, length)))
        return Scale(step, taps, waveforms, np.empty((0, channels), np.float32))

    classes = [
        np.stack([decimate(x, taps, step) for x in excerpts_of(X, of_class, size, rng)])
        for of_class in members
    ]
    each = -(-count // len(classes))
    waveforms = np.concatenate([_centroids(of_class, each, length, rng) for of_class in classes])
    focal = find_focal(classes, waveforms)
    spatial = np.array([x.spatial for x in focal], np.float32).reshape(-1, channels)
    return Scale(step, taps, np.vstack([waveforms, *(x.waveform for x in focal)]), spatial)


def excerpts_of(
    X: Any, segments: np.ndarray, size: int, rng: np.random.RandomState
) -> Iterator[np.ndarray]:
    """Yield an excerpt (channels, size) from a random place in each of these segments of X."""
    for segment in segments:
        first = rng.randint(X.shape[2] - size + 1)
        yield finite(X[int(segment)][:, first : first + size])


def finite(signal: Any) -> np.ndarray:
    """Return a float32 copy of the signal, or raise `ValueError` if it holds NaN or infinity."""
    values = np.array(signal, np.float32)
    if not np.isfinite(values).all():
        raise ValueError("X contains NaN or infinity. Leave those segments out.")
    return values


def spread(values: np.ndarray, most: int) -> np.ndarray:
    """Return at most `most` of the values, evenly spaced and in order."""
    return values[np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)]


def _centroids(excerpts: np.ndarray, k: int, length: int, rng: np.random.RandomState) -> np.ndarray:
    """Return k waveforms (k, length), by k-means on standardised windows from all channels."""
    every = sliding_window_view(excerpts, 2 * length, axis=2)
    windows = every[tuple(rng.randint(n, size=max(WINDOWS, k)) for n in every.shape[:3])]
    windows = windows - windows.mean(axis=1, keepdims=True)
    windows /= windows.std(axis=1, keepdims=True) + TINY
    kmeans = ShiftInvariantKMeans(k, length, n_init=1, max_iter=15, random_state=rng)
    return normalised(kmeans.fit(windows).cluster_centers_)
