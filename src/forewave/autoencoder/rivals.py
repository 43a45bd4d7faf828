"""Two rivals of the autoencoder on single-channel clips. Their settings are fixed in advance."""

import numpy as np
from scipy.signal import welch
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from forewave.waveforms import BagOfWaves, logistic_regression


def log_spectrum(clips: np.ndarray) -> np.ndarray:
    """Welch's log power of (clips, samples), in 129 bins."""
    return np.log(welch(clips, nperseg=256)[1] + 1e-12)


def as_both_sides(clips: np.ndarray) -> np.ndarray:
    """One channel needs no spatial filter, so both codebooks see it, without its mean."""
    return np.stack([clips - clips.mean(axis=1, keepdims=True)] * 2, axis=1)


def spectrum_forest(seed: int) -> Pipeline:
    """A random forest on the log spectrum of (clips, samples)."""
    forest = RandomForestClassifier(random_state=seed)
    return make_pipeline(FunctionTransformer(log_spectrum), forest)


def bag_of_waves(k: int, length: int, window: int, seed: int) -> Pipeline:
    """The waveform paper's classifier for (clips, samples). `length` and `window` are samples."""
    bag = BagOfWaves(k, length, window, random_state=seed)
    return make_pipeline(FunctionTransformer(as_both_sides), bag, logistic_regression())
