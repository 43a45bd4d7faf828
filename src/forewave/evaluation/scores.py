"""Scores pooled over folds, with intervals that resample whole seizures and blocks."""

from typing import Any

import numpy as np
import pandas as pd

from forewave.methods.predictions import KEYS
from forewave.metrics import confusion, from_confusion

COLUMNS = [*KEYS, "metric", "value", "low", "high"]
FIDELITY = ["pcc", "psnr_db"]
RESAMPLES = 2000


def score_all(predictions: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """A row per patient, model, setting, split and metric. A failed model has none."""
    rows = [
        (*key, *row)
        for key, group in predictions.groupby(KEYS, sort=False)
        if group.probability.notna().all()
        for row in score(group, seed)
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def score(predictions: pd.DataFrame, seed: int = 0) -> list[tuple[Any, ...]]:
    """(metric, value, low, high) of one model's predictions, which hold both labels.

    Neighbouring segments are not independent, so the 95% interval is a percentile bootstrap over
    seizures and, separately, over blocks of interictal time. With one of either there is none.
    """
    random = np.random.default_rng(seed)
    measured = [
        name for name in FIDELITY if name in predictions and predictions[name].notna().all()
    ]
    counts = np.zeros(4)
    sums = np.zeros(len(measured))
    weights = []
    probabilities = []
    for label in (0, 1):
        state = predictions[predictions.label == label]
        group, names = pd.factorize(state.block if label == 0 else state.seizure)
        weight = resampling_weights(len(names), random)
        members = [group == index for index in range(len(names))]
        predicted = state.prediction.to_numpy()
        probability = state.probability.to_numpy()
        counts = counts + weight @ [confusion(label, predicted[member]) for member in members]
        sums = sums + weight @ state[measured].groupby(group).sum().to_numpy()
        weights.append(weight)
        probabilities.append([probability[member] for member in members])

    metrics = from_confusion(counts) | {"auroc": _auroc(probabilities, weights)}
    metrics["false_positive_share"] = 1 - metrics["specificity"]
    if (length_s := (predictions.end_s - predictions.start_s).mean()) > 0:  # clips have no clock
        metrics["false_windows_per_hour"] = metrics["false_positive_share"] * 3600 / length_s
    metrics |= dict(zip(measured, sums.T / counts.sum(axis=1), strict=True))
    fewest = min(weight.shape[1] for weight in weights)
    rows = [(name, *interval(values, fewest)) for name, values in metrics.items()]
    return rows + [("seizures", weights[1].shape[1], np.nan, np.nan)] * bool(length_s)


def resampling_weights(n: int, random: np.random.Generator) -> np.ndarray:
    """How often each of `n` groups is drawn in each resample. Row 0 takes each once."""
    return np.vstack([np.ones(n), random.multinomial(n, np.full(n, 1 / n), RESAMPLES)])


def interval(values: np.ndarray, groups: int) -> tuple[float, float, float]:
    """(value, low, high) of a statistic under `resampling_weights`. One group gives no interval."""
    low, high = np.percentile(values[1:], [2.5, 97.5]) if groups > 1 else (np.nan, np.nan)
    return values[0], low, high


def _auroc(groups: list[list[np.ndarray]], weights: list[np.ndarray]) -> np.ndarray:
    """The Mann-Whitney statistic is a sum over pairs of groups, so resampling reweights it."""
    negatives, positives = groups
    sizes = [np.array([len(group) for group in side]) for side in groups]
    pooled = np.concatenate(positives)
    starts = np.cumsum(sizes[1]) - sizes[1]
    wins = [
        np.add.reduceat(group.searchsorted(pooled) + group.searchsorted(pooled, "right"), starts)
        / 2
        for group in map(np.sort, negatives)
    ]
    pairs = (weights[0] @ sizes[0]) * (weights[1] @ sizes[1])
    return np.sum(weights[0] @ np.array(wins) * weights[1], axis=1) / pairs
