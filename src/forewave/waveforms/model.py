"""Holds a fitted waveform classifier as plain arrays, which is how it is stored."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit
from sklearn.naive_bayes import MultinomialNB
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import normalize

from forewave.storage.fitted import Model, State
from forewave.waveforms.bag import count_waveforms


@dataclass(frozen=True)
class WaveformModel(Model):
    """A fitted model: CSP filters, a codebook for each, and a linear classifier of counts c.

    P(1) = expit(weights · x + bias). For naive Bayes x is c, and for logistic regression it is
    c * idf, scaled to unit length (Mendoza-Cardenas and Brockmeier, 2021).

    Attributes
    ----------
    filters : (2, channels).
    codebooks : (2, k, P), in µV.
    window : the samples that are matched with one waveform.
    weights, idf : (2k,).
    """

    filters: np.ndarray
    codebooks: np.ndarray
    window: int | np.ndarray
    weights: np.ndarray
    bias: np.ndarray
    idf: np.ndarray | None = None

    @classmethod
    def of(cls, filters: np.ndarray, codebooks: np.ndarray, window: int, fitted: Pipeline) -> Self:
        """Build the model from a fitted `logistic_regression()` or `naive_bayes()` pipeline."""
        last = fitted[-1]
        if isinstance(last, MultinomialNB):
            weights = last.feature_log_prob_[1] - last.feature_log_prob_[0]
            bias = last.class_log_prior_[1] - last.class_log_prior_[0]
            return cls(filters, codebooks, window, weights, bias)
        return cls(filters, codebooks, window, last.coef_[0], last.intercept_[0], fitted[0].idf_)

    @property
    def is_balanced(self) -> bool:
        return self.idf is not None  # naive Bayes learns how common each state is

    def predict_features(self, features: np.ndarray) -> np.ndarray:
        signals = self.filters.astype(np.float32) @ features
        counts = count_waveforms(signals, self.codebooks, int(self.window))
        scaled = counts if self.idf is None else normalize(counts * self.idf)
        return expit(np.outer(scaled @ self.weights + self.bias, [-1, 1]))

    def predict_proba(self, segments: np.ndarray) -> np.ndarray:
        """Return probabilities (segments, 2) for cleaned (segments, channels, samples) in µV."""
        return self.predict_features(segments)

    def state(self) -> State:
        return State({name: x for name, x in vars(self).items() if x is not None}, {})

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(**state.arrays)
