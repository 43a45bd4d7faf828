"""Finds a waveform that is too faint and rare for k-means, with the spatial filter that shows it.

A start is refined as in spike sorting: find its best matches, average the signal there over all
channels, and take the filter that detects this average best. That would fit noise as well. So it is
done on the earlier half of the training segments, and kept only if it tells the classes apart in
the later half.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg
from scipy.special import expit

from forewave.waveforms._matching import decimate
from forewave.waveforms.scale import POOLS, TINY, normalised, pool

STARTS = 4
ROUNDS = 12
STRIDE = 1.8
"""Each round goes this many times as far as the plain average, which converges slowly."""
MATCH_SD = 3.5
"""A correlation of this many standard deviations is as likely a match as not."""
LEAST_T = 4.0
SHRINKAGE = 0.05
EXTREMES = POOLS.index("extremes")


class Focal(NamedTuple):
    """Holds a spatial filter (channels,), and a waveform (P,) to find in its output."""

    spatial: np.ndarray
    waveform: np.ndarray


def find_focal(classes: Sequence[np.ndarray], waveforms: np.ndarray) -> list[Focal]:
    """Return at most one spatial filter and waveform per class that tell it from the others.

    `classes` has each class's filtered excerpts, (n, channels, times), in time order. The search
    starts from the `waveforms` (k, P) and channels whose largest matches best set the class apart.
    """
    if min(map(len, classes)) < 8:
        return []
    background = _Background(classes, waveforms.shape[1])
    early, late = zip(*(np.array_split(excerpts, 2) for excerpts in classes), strict=True)
    extremes = [pool(excerpts, waveforms)[..., EXTREMES] for excerpts in early]
    found = []
    for label, excerpts in enumerate(classes):
        contrasts = _t_values(extremes, label)
        tried = []
        for place in np.argsort(-contrasts, axis=None)[:STARTS]:
            channel, waveform = np.unravel_index(place, contrasts.shape)
            start = Focal(np.eye(len(contrasts), dtype=np.float32)[channel], waveforms[waveform])
            focal = _refine(start, early[label], background)
            tried.append((_t_values([_extremes(focal, x) for x in late], label), focal))
        t_value, best = max(tried, key=lambda pair: pair[0])
        if t_value > LEAST_T:
            found.append(_refine(best, excerpts, background))
    return found


class _Background:
    """Holds the filtered signal's inverse covariances, over channels and over P samples."""

    def __init__(self, classes: Sequence[np.ndarray], length: int) -> None:
        some = np.concatenate([x[:: 1 + len(x) // 16] for x in classes])
        some = some - some.mean(axis=2, keepdims=True)
        some /= some.std(axis=(1, 2), keepdims=True) + TINY
        across = (some @ some.transpose(0, 2, 1)).sum(axis=0)
        rows = some[:, :: 1 + len(across) // 8]
        lagged = [np.vdot(rows[..., n:], rows[..., : rows.shape[2] - n]) for n in range(length)]
        self.spatial = _inverse(across)
        self.temporal = _inverse(linalg.toeplitz(lagged))


def _inverse(covariance: np.ndarray) -> np.ndarray:
    """Invert a covariance matrix after adding a little to its diagonal."""
    floor = SHRINKAGE * np.diag(covariance).mean() + TINY
    return linalg.inv(covariance.astype(float) + floor * np.eye(len(covariance)))


def _refine(focal: Focal, excerpts: np.ndarray, background: _Background) -> Focal:
    """Improve a filter and its waveform by repeatedly averaging the signal at their matches."""
    for _ in range(ROUNDS):
        average = _average_at_matches(focal, excerpts)
        spatial = _unit(background.spatial @ average @ focal.waveform)
        waveform = normalised(background.temporal @ (spatial @ average))
        focal = Focal(
            _unit(focal.spatial + STRIDE * (spatial - focal.spatial)),
            normalised(focal.waveform + STRIDE * (waveform - focal.waveform)),
        )
    return Focal(spatial, waveform)


def _average_at_matches(focal: Focal, excerpts: np.ndarray) -> np.ndarray:
    """Return the weighted sum of the signal at the waveform's matches, (channels, P).

    Each excerpt is scaled by its own level, so that a loud one cannot dominate.
    """
    length = len(focal.waveform)
    r = decimate(focal.spatial @ excerpts, focal.waveform, 1)
    sizes = r.std(axis=1) + TINY
    stretches = r[:, : r.shape[1] // length * length].reshape(len(r), -1, length)
    shifts = stretches.argmax(axis=2) + length * np.arange(stretches.shape[1])
    heights = np.take_along_axis(r, shifts, axis=1) / sizes[:, None]
    weights = expit(MATCH_SD * (heights - MATCH_SD))
    row, column = np.nonzero(weights >= 0.02 * weights.max())
    pieces = sliding_window_view(excerpts, length, axis=2)[row, :, shifts[row, column]]
    return np.tensordot(weights[row, column] / sizes[row], pieces, 1)


def _extremes(focal: Focal, excerpts: np.ndarray) -> np.ndarray:
    """Return the `extremes` feature of a focal waveform in each excerpt, (n,)."""
    return pool(focal.spatial[None] @ excerpts, focal.waveform[None])[:, 0, 0, EXTREMES]


def _t_values(values: Sequence[np.ndarray], label: int) -> np.ndarray:
    """Return Welch's t of the values (n, ...) of class `label` against all other classes'."""
    ours = values[label]
    rest = np.concatenate([x for other, x in enumerate(values) if other != label])
    error = np.sqrt(ours.var(axis=0) / len(ours) + rest.var(axis=0) / len(rest))
    return (ours.mean(axis=0) - rest.mean(axis=0)) / (error + TINY)


def _unit(vector: np.ndarray) -> np.ndarray:
    """Scale a vector to a norm of 1."""
    return (vector / (np.linalg.norm(vector) + TINY)).astype(np.float32)
