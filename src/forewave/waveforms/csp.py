"""Computes common spatial patterns (CSP) in frequency bands, and chooses the best band.

All of it works on each segment's band covariances, so folds need no second pass over the signal.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.metrics import average_precision_score
from sklearn.model_selection import check_cv

from forewave.bands import BANDS, bands_below, spectra_by_band

RANK_TOLERANCE = 1e-6
"""Directions with less than this share of the strongest one's power are float32 rounding."""


def band_covariances(segments: np.ndarray, rate_hz: float, bands: Sequence[str]) -> np.ndarray:
    """Return the covariance of the channels in each segment and frequency band.

    `segments` is (segments, channels, samples) in µV, and the result is (segments, bands, channels,
    channels) in µV².
    """
    n, channels, _ = segments.shape
    covariances = np.empty((n, len(bands), channels, channels), np.float32)
    for i, segment in enumerate(segments):
        for b, spectrum in enumerate(spectra_by_band(segment, rate_hz, bands)):
            covariances[i, b] = spectrum @ spectrum.T
    return covariances


def csp(covariances: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the two CSP filters and their patterns, each (2, channels).

    `covariances` is one band's (segments, channels, channels), and `labels` are 0 and 1.

    Filter y maximises the power of class y against the other's. It has unit length, so its output
    is in µV, with the polarity of the electrode where its pattern is strongest. Directions with no
    power (an average reference, a repeated or flat channel) are left out.
    """
    means = [covariances[labels == label].mean(axis=0, dtype=float) for label in (0, 1)]
    total = means[0] + means[1]
    power, axes = np.linalg.eigh(total)
    kept = power > RANK_TOLERANCE * power[-1]
    if not kept.any():
        raise ValueError("The signal has no power in this band, so CSP has nothing to work on.")
    whiten = axes[:, kept] / np.sqrt(power[kept])
    _, rotation = np.linalg.eigh(whiten.T @ means[1] @ whiten)
    filters = (whiten @ rotation[:, [0, -1]]).T
    patterns = filters @ total
    peaks = np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1, keepdims=True), axis=1)
    return filters * np.sign(peaks) / np.linalg.norm(filters, axis=1)[:, None], patterns / peaks


def energy_score(covariances: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """Return the log of filter 1's output energy over filter 0's, for each segment.

    `covariances` is (segments, channels, channels), and `filters` is (2, channels). This is the
    score of the energy classifier.
    """
    energy = np.sum(covariances @ filters.T.astype(covariances.dtype) * filters.T, axis=1)
    log_energy = np.log(np.maximum(energy, 1e-30))
    return log_energy[:, 1] - log_energy[:, 0]


def choose_band(
    covariances: np.ndarray, labels: np.ndarray, folds: Iterable[tuple[np.ndarray, np.ndarray]]
) -> tuple[int, np.ndarray]:
    """Return the index of the band whose CSP filters classify best, and each band's score.

    The score is the area under the precision-recall curve of `energy_score`, averaged over `folds`.

    `covariances` is (segments, bands, channels, channels); only those in `folds` are looked at.
    Where several bands are perfect, the one that sets the classes furthest apart wins.
    """
    areas, distances = [], []
    for train, test in folds:
        truth, scores = labels[test], []
        for band in covariances.swapaxes(0, 1):
            scores.append(energy_score(band[test], csp(band[train], labels[train])[0]))
        areas.append([average_precision_score(truth, score) for score in scores])
        distances.append([s[truth == 1].mean() - s[truth == 0].mean() for s in scores])
    area = np.mean(areas, axis=0)
    return int(np.lexsort([np.mean(distances, axis=0), area.round(12)])[-1]), area


class BandCSP(TransformerMixin, BaseEstimator):
    """Reduce (segments, channels, samples) to (segments, 2, samples) with a pair of CSP filters.

    The filters come from the band that `cv` finds best within the training data, and are applied
    to the whole signal, not to that band. Bands above half of `original_rate_hz` are left out.

    Fitted: `band_`, `average_precision_` (by band name), `filters_` and `patterns_`.
    """

    def __init__(
        self,
        rate_hz: float = 512,
        bands: Sequence[str] = tuple(BANDS),
        original_rate_hz: float | None = None,
        cv: Any = 5,
    ) -> None:
        self.rate_hz = rate_hz
        self.bands = bands
        self.original_rate_hz = original_rate_hz
        self.cv = cv

    def fit(self, X: np.ndarray, y: np.ndarray) -> "BandCSP":
        """Choose the band and fit its filters, from X (segments, channels, samples) and labels."""
        y = np.asarray(y)
        bands = bands_below(min(self.rate_hz, self.original_rate_hz or np.inf), self.bands)
        covariances = band_covariances(X, self.rate_hz, bands)
        best, areas = choose_band(covariances, y, check_cv(self.cv, y, classifier=True).split(y, y))
        self.band_, self.average_precision_ = bands[best], dict(zip(bands, areas, strict=True))
        self.filters_, self.patterns_ = csp(covariances[:, best], y)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        """Return the two filters' output, (segments, 2, samples), in the unit of X."""
        return self.filters_.astype(np.float32) @ X
