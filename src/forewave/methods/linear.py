"""Defines the baseline for a table of features."""

from typing import Self

import numpy as np
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import RobustScaler

from forewave.methods.classifier import Classifier

INVERSE_PENALTY = 0.1
"""The regression's C. It is low, since neighbouring rows are nearly the same."""


class Linear(Classifier):
    """A regularised logistic regression on each feature's mean in a segment. Nothing is tuned.

    P(1) = expit(w · asinh((x − m) / s) + b), where m and s are the training segments' medians and
    interquartile ranges. Like a logarithm, asinh tames skewed values and artefacts, but it takes
    values of any sign. The regression has an L2 penalty and balanced class weights.

    Attributes
    ----------
    centre_, scale_, weights_ : m, s and w, each of shape (features,).
    bias_ : b.
    """

    def features(self, X: np.ndarray) -> np.ndarray:
        """Return the means (segments, features) of an array of (segments, features, rows)."""
        return X.mean(axis=2, dtype=float)

    def fit_features(self, features: np.ndarray, y: np.ndarray) -> Self:
        scaler = RobustScaler().fit(features)
        self.centre_ = scaler.center_
        self.scale_ = scaler.scale_
        regression = LogisticRegression(C=INVERSE_PENALTY, class_weight="balanced", max_iter=2000)
        regression.fit(self._scaled(features), y)
        self.weights_ = regression.coef_[0]
        self.bias_ = regression.intercept_[0]
        return self

    def predict_features(self, features: np.ndarray) -> np.ndarray:
        log_odds = self._scaled(features) @ self.weights_ + self.bias_
        return expit(np.outer(log_odds, [-1, 1]))

    def _scaled(self, features: np.ndarray) -> np.ndarray:
        """Return asinh((x − m) / s) of each feature."""
        return np.arcsinh((features - self.centre_) / self.scale_)
