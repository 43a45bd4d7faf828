"""Finds where a waveform occurs: the shifts at which it fits the whitened signal best."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from forewave.waveforms._matching import decimate
from forewave.waveforms.scale import Scale

LEAST_FIT = 0.6
"""In white noise, a waveform of 24 samples fits this well at about one shift in a thousand."""


def matches_of(
    X: np.ndarray,
    scales: Sequence[Scale],
    wanted: Iterable[int],
    patterns: np.ndarray,
    least_fit: float,
) -> Iterator[pd.DataFrame]:
    """Yield a table of each wanted waveform's matches in X (segments, channels, samples).

    Onsets and durations are in samples. The columns are those of `WaveBank.occurrences`, with
    indices for names and no description.

    Waveforms are numbered through all `scales`, as are the rows of their `patterns` (k, channels).
    """
    places = [(i, k) for i, scale in enumerate(scales) for k in range(len(scale.waveforms))]
    sources_of = cache(lambda i: scales[i].sources(X))
    for index in wanted:
        i, k = places[index]
        scale = scales[i]
        focal = scale.focal_source(k)
        sources = sources_of(i)[:, focal or slice(X.shape[1])]
        segment, channel, shift, fit = best_matches(sources, scale.waveforms[k], least_fit)
        if focal:
            channel[:] = patterns[index].argmax()
        first = scale.delay + scale.step * shift
        times = np.minimum(first[:, None] + np.arange(scale.length), X.shape[2] - 1)
        columns = {
            "segment": segment,
            "onset": first.astype(float),
            "duration": float(scale.length),
            "waveform": index,
            "channel": channel,
            "is_focal": bool(focal),
            "amplitude_uv": np.ptp(X[segment[:, None], channel[:, None], times], axis=1),
            "fit": fit,
        }
        yield pd.DataFrame(columns)


def best_matches(
    sources: np.ndarray, waveform: np.ndarray, least_fit: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Find a waveform's matches in (segments, sources, times) that fit at least `least_fit`.

    Return four arrays (matches,): the segment, the source, the shift and the fit.

    The fit is a cosine. A match has the best one of all sources within a waveform's length.
    """
    length = len(waveform)
    norms = np.sqrt(decimate(sources * sources, np.ones(length), 1))
    fits = decimate(sources, waveform, 1) / np.maximum(norms, np.finfo(np.float32).tiny)
    best = fits.max(axis=1)
    is_match = (best >= least_fit) & (best == maximum_filter1d(best, 2 * length - 1, axis=1))
    segment, shift = np.nonzero(is_match)
    return segment, fits[segment, :, shift].argmax(axis=1), shift, best[segment, shift]
