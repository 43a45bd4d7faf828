"""Makes EEGNet a method that any study of patients can run."""

from typing import Any, Self

import numpy as np

from forewave.c2spnet.estimators import EEGNet
from forewave.networks.base import Rows
from forewave.preprocessing.metadata import SegmentsMeta

MOST_EPOCHS = 40
PATIENCE = 8


class BalancedEEGNet(EEGNet):
    """EEGNet (Lawhern et al., 2018) on uncompressed signal, with fixed settings.

    The last fifth of each state chooses the epoch. The rarer state's segments are repeated until
    both are equally common. It offers what a `Classifier` does, but is stored as a network.
    """

    reads_from_disk = False

    @property
    def is_balanced(self) -> bool:
        """Return True, since both states are made equally common in training."""
        return True

    @classmethod
    def for_segments(cls, meta: SegmentsMeta, seed: int) -> Self:
        """Return an unfitted network for the sampling rate of the segments in `meta`."""
        return cls(
            rate_hz=meta["rate_hz"], epochs=MOST_EPOCHS, patience=PATIENCE, random_state=seed
        )

    def fit_features(self, features: Any, y: np.ndarray) -> Self:
        """Train on (segments, channels, samples) in µV and their labels, and return self."""
        states = [np.flatnonzero(y == label) for label in (0, 1)]
        counts = [max(1, round(self.validation_size * len(state))) for state in states]
        training = _balanced([state[:-n] for state, n in zip(states, counts, strict=True)])
        validation = _balanced([state[-n:] for state, n in zip(states, counts, strict=True)])
        rows = np.r_[training, validation]
        return self.fit(Rows(features, rows), y[rows], np.arange(len(training), len(rows)))


def _balanced(states: list[np.ndarray]) -> np.ndarray:
    """Join the rows of both states, repeating those of the rarer one."""
    return np.concatenate([np.resize(rows, max(map(len, states))) for rows in states])
