"""A fitted waveform classifier as plain arrays, which is how it is stored."""

from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.naive_bayes import MultinomialNB
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import normalize

from forewave.files import File
from forewave.storage import load_arrays, save_arrays
from forewave.waveforms.bag import count_waveforms


@dataclass(frozen=True)
class WaveformModel:
    """`filters` is (2, channels) and `codebooks` (2, k, length); `window` is in samples.

    Both classifiers are linear: naive Bayes in the counts, and logistic regression in the counts
    times `idf`, scaled to unit length.
    """

    filters: np.ndarray
    codebooks: np.ndarray
    window: int
    weights: np.ndarray
    bias: np.ndarray
    idf: np.ndarray | None = None

    @classmethod
    def of(cls, filters: np.ndarray, codebooks: np.ndarray, window: int, fitted: Pipeline) -> Self:
        if isinstance(last := fitted[-1], MultinomialNB):
            odds = (np.diff(x, axis=0)[0] for x in (last.feature_log_prob_, last.class_log_prior_))
            return cls(filters, codebooks, window, *odds)
        return cls(filters, codebooks, window, last.coef_[0], last.intercept_[0], fitted[0].idf_)

    def predict_proba(self, segments: np.ndarray) -> np.ndarray:
        """(segments, 2) from cleaned (segments, channels, samples) in µV."""
        signals = self.filters.astype(np.float32) @ segments
        counts = count_waveforms(signals, self.codebooks, int(self.window))
        features = counts if self.idf is None else normalize(counts * self.idf)
        return expit(np.outer(features @ self.weights + self.bias, [-1, 1]))

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def save(self, path: File, **meta: Any) -> None:
        save_arrays(path, self.arrays(), estimator=type(self).__name__, **meta)

    @classmethod
    def load(cls, path: File) -> Self:
        arrays: dict[str, Any] = load_arrays(path)[0]
        return cls(**arrays)
