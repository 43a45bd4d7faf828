"""Defines a control that knows only the date, and so shows what slow drift can score."""

from typing import Self

import numpy as np

from forewave.methods.classifier import Classifier

WIDTH_S = 12 * 3600
BIN_S = 600


class Date(Classifier):
    """A vote of the training segments' labels, in which those that are near in time count most.

    It takes each segment's start in seconds, (segments,), in place of the signal. The weights are
    Gaussian with a deviation of 12 h, and both states get the same total weight.

    Attributes
    ----------
    times_ : the middles of the ten-minute bins that hold training segments, (bins,) in seconds.
    votes_ : the share of each state's segments in each bin, (bins, 2).
    """

    reads_times = True

    def fit_features(self, features: np.ndarray, y: np.ndarray) -> Self:
        bins, places = np.unique(features // BIN_S, return_inverse=True)
        self.times_ = (bins + 0.5) * BIN_S
        counts = np.zeros((len(bins), 2))
        np.add.at(counts, (places, y), 1)
        self.votes_ = counts / counts.sum(axis=0)
        return self

    def predict_features(self, features: np.ndarray) -> np.ndarray:
        weights = np.exp(-0.5 * ((features[:, None] - self.times_) / WIDTH_S) ** 2)
        votes = weights @ self.votes_ + 1e-6  # far from all training time, the vote is even
        return votes / votes.sum(axis=1, keepdims=True)
