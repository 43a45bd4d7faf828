"""Defines the clock, a control that sees no signal, and so shows what timing alone can score."""

from typing import Self

import numpy as np
from scipy import sparse
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from forewave.methods.classifier import Classifier

DAY_S = 86400
WIDTHS_S = (12 * 3600, 2 * 3600, 20 * 60)
HARMONICS = 2


def daily_harmonics(times_s: np.ndarray, n: int) -> np.ndarray:
    """Return the cosines, then the sines, of periods 24 h, 12 h, ... 24/n h, as (times, 2n)."""
    phases = np.outer(times_s, np.arange(1, n + 1)) * 2 * np.pi / DAY_S
    return np.c_[np.cos(phases), np.sin(phases)]


class Clock(Classifier):
    """A logistic regression on elapsed time and time of day. It has nothing to tune.

    It takes each segment's start in seconds, (segments,), in place of the signal. Elapsed time
    enters as triangular bumps, each of which falls to 0 at 12 h, 2 h or 20 min from its centre.
    Time of day enters as waves of 24 h and 12 h, whose phases are learned, so the hour of the first
    sample need not be known. The regression has balanced class weights.

    Attributes
    ----------
    centres_, widths_ : of the bumps that touch a training segment, (bumps,) in seconds.
    weights_ : of the bumps, and then of the waves.
    bias_ : the intercept.
    """

    reads_times = True

    def fit_features(self, features: np.ndarray, y: np.ndarray) -> Self:
        centres = [np.unique([features // w, features // w + 1]) * w for w in WIDTHS_S]
        self.centres_ = np.concatenate(centres)
        self.widths_ = np.repeat(WIDTHS_S, list(map(len, centres)))
        regression = LogisticRegression(class_weight="balanced", max_iter=2000)
        regression.fit(sparse.csr_array(self._basis(features)), y)
        self.weights_ = regression.coef_[0]
        self.bias_ = regression.intercept_[0]
        return self

    def predict_features(self, features: np.ndarray) -> np.ndarray:
        log_odds = self._basis(features) @ self.weights_ + self.bias_
        return expit(np.outer(log_odds, [-1, 1]))

    def _basis(self, times_s: np.ndarray) -> np.ndarray:
        """Return the regression's inputs at each time: the bumps, and then the daily waves."""
        bumps = np.maximum(1 - np.abs(times_s[:, None] - self.centres_) / self.widths_, 0)
        return np.c_[bumps, daily_harmonics(times_s, HARMONICS)]
