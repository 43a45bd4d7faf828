"""Two rivals of the autoencoder on single-channel clips. Their settings are fixed in advance."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import welch
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from forewave.evaluation.clips import ClipTask
from forewave.files import File
from forewave.storage import save_frame
from forewave.waveforms import BagOfWaves, logistic_regression


def log_spectrum(clips: np.ndarray) -> np.ndarray:
    """Welch's log power of (clips, samples), in 129 bins."""
    return np.log(welch(clips, nperseg=256)[1] + 1e-12)


def as_both_sides(clips: np.ndarray) -> np.ndarray:
    """One channel needs no spatial filter, so both codebooks see it, without its mean."""
    return np.stack([clips - clips.mean(axis=1, keepdims=True)] * 2, axis=1)


def clip_baselines(clips: File, predictions: File, task: dict[str, Any]) -> None:
    data, seed = ClipTask(clips, **task), task["seed"]
    second = round(data.meta["rate_hz"])
    forest = RandomForestClassifier(random_state=seed)
    fewest = min(np.bincount(data.labels[train]).min() for train, _ in data.folds)
    k = min(32, int(fewest) * (data.signals.shape[1] // second))
    bag = BagOfWaves(k, 60, second, random_state=seed)
    rivals = {
        ("log_spectrum bins=129", "random_forest"): [FunctionTransformer(log_spectrum), forest],
        (f"bag_of_waves k={k} P=60", "logistic_regression"): [
            FunctionTransformer(as_both_sides),
            bag,
            logistic_regression(),
        ],
    }
    frames = []
    for (setting, model), steps in rivals.items():
        for fold, (train, test) in enumerate(data.folds):
            fitted = make_pipeline(*steps).fit(data.signals[train], data.labels[train])
            probability = fitted.predict_proba(data.signals[test])[:, 1]
            frames.append(
                data.predictions(fold, probability, model=model, setting=setting, split="in_fold")
            )
    save_frame(predictions, pd.concat(frames))
