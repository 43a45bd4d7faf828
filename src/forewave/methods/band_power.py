"""Defines band power, the baseline that any method should beat."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from forewave.bands import BANDS, bands_below, spectra_by_band
from forewave.methods.classifier import Classifier
from forewave.preprocessing.metadata import SegmentsMeta


class BandPower(Classifier):
    """A logistic regression on each channel's log power in each band. It has nothing to tune.

    P(1) = expit(w · log p + b), where p holds the powers in µV². The regression is fitted on
    standardised features, with balanced class weights.

    Parameters
    ----------
    rate_hz : the segments' sampling rate.
    bands : names in `forewave.bands.BANDS`. Those above half of `rate_hz` are left out.

    Attributes
    ----------
    weights_ : w, of shape (bands * channels,), with the standardisation folded in.
    bias_ : b.
    """

    def __init__(self, rate_hz: float = 512, bands: Sequence[str] = tuple(BANDS)) -> None:
        self.rate_hz = rate_hz
        self.bands = bands

    @classmethod
    def for_segments(cls, meta: SegmentsMeta, seed: int) -> Self:
        return cls(meta["rate_hz"], bands_below(meta["original_rate_hz"]))

    def features(self, X: np.ndarray) -> np.ndarray:
        """Return each channel's log power in each band, of shape (segments, bands * channels).

        `X` is (segments, channels, samples) in µV.
        """
        spectra = spectra_by_band(X, self.rate_hz, bands_below(self.rate_hz, self.bands))
        powers = [np.square(spectrum).sum(axis=-1, dtype=float) for spectrum in spectra]
        return np.log(np.hstack(powers) + 1e-12)

    def fit_features(self, features: np.ndarray, y: np.ndarray) -> Self:
        scaler = StandardScaler()
        regression = LogisticRegression(class_weight="balanced", max_iter=2000)
        regression.fit(scaler.fit_transform(features), y)
        self.weights_ = regression.coef_[0] / scaler.scale_
        self.bias_ = regression.intercept_[0] - self.weights_ @ scaler.mean_
        return self

    def predict_features(self, features: np.ndarray) -> np.ndarray:
        log_odds = features @ self.weights_ + self.bias_
        return expit(np.outer(log_odds, [-1, 1]))
