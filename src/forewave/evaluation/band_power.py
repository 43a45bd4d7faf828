"""The baseline that any method should beat: a logistic regression on each channel's band powers."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from forewave.bands import BANDS, bands_below, spectra_by_band
from forewave.evaluation.predictions import prediction_frame
from forewave.evaluation.splits import make_split
from forewave.files import File, resumable
from forewave.preprocessing.accounting import require_both_states
from forewave.preprocessing.segments import Segments
from forewave.storage import load_arrays, save_arrays, save_frame


class BandPower(ClassifierMixin, BaseEstimator):
    """Classifies (segments, channels, samples) with labels 0 and 1. It has nothing to tune."""

    def __init__(self, rate_hz: float = 512, bands: Sequence[str] = tuple(BANDS)) -> None:
        self.rate_hz = rate_hz
        self.bands = bands

    def features(self, X: np.ndarray) -> np.ndarray:
        """The log of the power in µV², (segments, bands * channels)."""
        spectra = spectra_by_band(X, self.rate_hz, bands_below(self.rate_hz, self.bands))
        return np.log(
            np.hstack([np.square(band).sum(axis=-1, dtype=float) for band in spectra]) + 1e-12
        )

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        return self.fit_features(self.features(X), y)

    def fit_features(self, features: np.ndarray, y: np.ndarray) -> Self:
        scaler, model = StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=2000)
        model.fit(scaler.fit_transform(features), y)
        self.classes_, self.weights_ = model.classes_, model.coef_[0] / scaler.scale_
        self.bias_ = model.intercept_[0] - self.weights_ @ scaler.mean_
        return self

    def from_features(self, features: np.ndarray) -> np.ndarray:
        return expit(np.outer(features @ self.weights_ + self.bias_, [-1, 1]))

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return self.from_features(self.features(X))

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]

    def save(self, path: File, **meta: Any) -> None:
        arrays = {"classes": self.classes_, "weights": self.weights_, "bias": self.bias_}
        save_arrays(path, arrays, estimator=type(self).__name__, params=self.get_params(), **meta)

    @classmethod
    def load(cls, path: File) -> Self:
        arrays, meta = load_arrays(path)
        model = cls(**meta["params"])
        model.classes_, model.weights_, model.bias_ = (
            arrays[x] for x in ("classes", "weights", "bias")
        )
        return model


def band_power(segments: File, models: File, predictions: File, split: dict[str, Any]) -> None:
    """The job: fit and test the baseline on a split's folds."""
    data = Segments(segments)
    require_both_states(data)
    splitter, meta, frames = make_split(data.meta, **split), data.meta, []
    folds = list(zip(splitter.split(data.index), splitter.held_out(data.index), strict=True))
    model = BandPower(meta["rate_hz"], bands_below(meta["original_rate_hz"]))
    features = np.vstack([model.features(batch) for batch in data.batches()])
    keys = {
        "patient": meta["patient"],
        "model": "band_power",
        "setting": "fixed",
        "split": split["name"],
    }
    with resumable(models, segments, split) as folder:
        for fold, ((train, test), held_out) in enumerate(folds):
            model.fit_features(features[train], data.labels[train])
            model.save(folder / f"fold-{fold}.safetensors", fold=fold, held_out=held_out, **keys)
            probability = model.from_features(features[test])[:, 1]
            frames.append(prediction_frame(data.index.iloc[test], probability, fold=fold, **keys))
    save_frame(predictions, pd.concat(frames))
