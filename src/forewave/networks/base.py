"""Defines what the training loop needs from a network and its inputs."""

from typing import Any

import numpy as np
from torch import Tensor, nn


class Network(nn.Module):
    """The base class of the networks that `Trainer` can train."""

    def prepare(self, windows: Tensor) -> Tensor:
        """Apply the fixed steps that come before the first learned layer: by default, none.

        If overridden, it runs once per fit, and not once per epoch.
        """
        return windows

    def losses(self, prepared: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
        """Return a batch's mean loss, and its share of wrong answers (0 without labels)."""
        raise NotImplementedError

    def constrain(self) -> None:
        """Put weights back within their limits after a step."""

    def settle(self) -> None:
        """Refresh any values derived from the weights, after each epoch and each loading."""


class Rows:
    """A view of some rows of an array that copies nothing, so a memory map stays on disk."""

    def __init__(self, array: Any, rows: np.ndarray) -> None:
        self.array, self.rows = array, rows
        self.shape = (len(rows), *array.shape[1:])

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> np.ndarray:
        return self.array[self.rows[index]]
