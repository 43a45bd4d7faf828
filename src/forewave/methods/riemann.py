"""Defines a method that sees how the channels vary together, as band power does not."""

from typing import Self

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from forewave.methods.classifier import Classifier

FLOOR_UV2 = 1e-6
"""A variance far below any amplifier's noise, added to keep a flat covariance invertible."""


class Riemann(Classifier):
    """A logistic regression on covariances in their tangent space. It has nothing to tune.

    P(1) = expit(w · upper(log(M^-½ C M^-½)) + b). C is a segment's covariance in µV², and M is the
    Riemannian mean of the training segments' C. `upper` lists the upper triangle, with the entries
    off the diagonal times √2. The regression has balanced class weights.

    C is shrunk towards a multiple of the identity (OAS), so flat and repeated channels leave it
    invertible.

    Attributes
    ----------
    mean_ : M, of shape (channels, channels).
    weights_ : w, of shape (channels * (channels + 1) / 2,).
    bias_ : b.

    References
    ----------
    Barachant, Bonnet, Congedo and Jutten (2012). Multiclass brain-computer interface
    classification by Riemannian geometry. IEEE Trans. Biomed. Eng. 59(4):920-928.
    """

    def features(self, X: np.ndarray) -> np.ndarray:
        """Return each segment's shrunk covariance C in µV², as (segments, channels, channels)."""
        covariances = Covariances("oas").transform(X.astype(float))
        return covariances + FLOOR_UV2 * np.eye(X.shape[1])

    def fit_features(self, features: np.ndarray, y: np.ndarray) -> Self:
        self.mean_ = TangentSpace().fit(features).reference_
        regression = LogisticRegression(class_weight="balanced", max_iter=2000)
        regression.fit(self._tangent_vectors(features), y)
        self.weights_ = regression.coef_[0]
        self.bias_ = regression.intercept_[0]
        return self

    def predict_features(self, features: np.ndarray) -> np.ndarray:
        log_odds = self._tangent_vectors(features) @ self.weights_ + self.bias_
        return expit(np.outer(log_odds, [-1, 1]))

    def _tangent_vectors(self, covariances: np.ndarray) -> np.ndarray:
        """Return the covariances as vectors in the tangent space at the training mean."""
        space = TangentSpace(tsupdate=False)  # an update would fit the mean to the test segments
        space.reference_ = self.mean_
        return space.transform(covariances)
