"""What every split yields."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from forewave.preprocessing.metadata import Groups

TrainTest = tuple[np.ndarray, np.ndarray]
"""The positions of the training and of the test segments, as scikit-learn gives them."""


class Fold(NamedTuple):
    """One fit and its test. `held_out` lists the stretches of time that it never saw, if any."""

    number: int
    train: np.ndarray
    test: np.ndarray
    held_out: Groups | None = None


def labels_of(segments: pd.DataFrame) -> np.ndarray:
    """0 for interictal segments, and 1 for those that belong to a seizure."""
    return (segments.seizure >= 0).to_numpy(int)
