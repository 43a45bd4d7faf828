"""Where a waveform occurs: the shifts at which it fits the whitened signal best."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from forewave.waveforms._matching import decimate

LEAST_FIT = 0.6
"""In white noise, a waveform of 24 samples fits this well at about one shift in a thousand."""


def best_matches(
    sources: np.ndarray, waveform: np.ndarray, least_fit: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The segment, source, shift and fit of each match in (segments, sources, times).

    The fit is a cosine. A match has the best one of all sources within a waveform's length.
    """
    length = len(waveform)
    norms = np.sqrt(decimate(sources * sources, np.ones(length), 1))
    fits = decimate(sources, waveform, 1) / np.maximum(norms, np.finfo(np.float32).tiny)
    best = fits.max(axis=1)
    is_match = (best >= least_fit) & (best == maximum_filter1d(best, 2 * length - 1, axis=1))
    segment, shift = np.nonzero(is_match)
    return segment, fits[segment, :, shift].argmax(axis=1), shift, best[segment, shift]
