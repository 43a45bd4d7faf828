"""Defines the folds that every split yields, and the labels of segments."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from forewave.preprocessing.metadata import Groups

TrainTest = tuple[np.ndarray, np.ndarray]
"""The positions of the training and of the test segments, as scikit-learn gives them."""


class Fold(NamedTuple):
    """Holds the positions of one fold's training and test segments.

    `held_out` lists the seizures and blocks of time that its model never saw, if any.
    """

    number: int
    train: np.ndarray
    test: np.ndarray
    held_out: Groups | None = None


def labels_of(segments: pd.DataFrame) -> np.ndarray:
    """Return each segment's label, (segments,): 0 if interictal, 1 if it belongs to a seizure."""
    return (segments.seizure >= 0).to_numpy(int)
