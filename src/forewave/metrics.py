"""Computes binary metrics from counts. It takes arrays, so that a whole bootstrap is one call."""

from typing import Any

import numpy as np


def confusion(labels: Any, predictions: Any, weights: Any = None) -> np.ndarray:
    """Return the counts (TN, FP, FN, TP) of 0/1 labels and predictions, weighted if asked."""
    cells = 2 * np.asarray(labels, int) + np.asarray(predictions, int)
    return np.bincount(cells, weights, minlength=4)


def from_confusion(counts: np.ndarray) -> dict[str, np.ndarray]:
    """Return MCC, accuracy, sensitivity and other metrics by name, from confusion counts.

    `counts` is (..., 4), in the order TN, FP, FN, TP, and each metric has shape (...). As in
    scikit-learn, a ratio with no cases is 0.
    """
    tn, fp, fn, tp = np.moveaxis(np.asarray(counts, float), -1, 0)
    sensitivity = _ratio(tp, tp + fn)
    specificity = _ratio(tn, tn + fp)
    return {
        "mcc": _ratio(tp * tn - fp * fn, np.sqrt((tp + fp) * (tp + fn) * (tn + fp) * (tn + fn))),
        "accuracy": _ratio(tp + tn, tn + fp + fn + tp),
        "balanced_accuracy": (sensitivity + specificity) / 2,
        "precision": _ratio(tp, tp + fp),
        "sensitivity": sensitivity,
        "specificity": specificity,
        "f_measure": _ratio(2 * tp, 2 * tp + fp + fn),
    }


def mcc(labels: Any, predictions: Any) -> float:
    """Return the Matthews correlation coefficient of 0/1 labels and predictions."""
    return float(from_confusion(confusion(labels, predictions))["mcc"])


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Divide `above` by `below`, or by 1 where `below` is 0."""
    return above / np.where(below == 0, 1, below)
