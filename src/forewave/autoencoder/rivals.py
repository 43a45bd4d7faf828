"""Builds two rivals of the autoencoder on single-channel clips, with settings fixed in advance."""

import numpy as np
from scipy.signal import welch
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from forewave.waveforms import BagOfWaves, logistic_regression


def log_spectrum(clips: np.ndarray) -> np.ndarray:
    """Return the log power spectrum (clips, 129) of (clips, samples), by Welch's method."""
    return np.log(welch(clips, nperseg=256)[1] + 1e-12)


def as_both_sides(clips: np.ndarray) -> np.ndarray:
    """Return (clips, samples) without their means and twice over, as (clips, 2, samples).

    `BagOfWaves` takes a signal for each codebook, and one channel needs no spatial filter.
    """
    return np.stack([clips - clips.mean(axis=1, keepdims=True)] * 2, axis=1)


def spectrum_forest(seed: int) -> Pipeline:
    """Return an unfitted random forest on the log spectrum of (clips, samples)."""
    forest = RandomForestClassifier(random_state=seed)
    return make_pipeline(FunctionTransformer(log_spectrum), forest)


def bag_of_waves(k: int, length: int, window: int, seed: int) -> Pipeline:
    """Return the waveform paper's classifier, unfitted, for single-channel (clips, samples).

    Each codebook has `k` waveforms. `length` and `window` are in samples.
    """
    bag = BagOfWaves(k, length, window, random_state=seed)
    return make_pipeline(FunctionTransformer(as_both_sides), bag, logistic_regression())
