"""What the training loop needs from a network and its inputs."""

from typing import Any

import numpy as np
from torch import Tensor, nn


class Network(nn.Module):
    def prepare(self, windows: Tensor) -> Tensor:
        """Whatever is fixed before the first learned layer. If overridden, it runs once per fit."""
        return windows

    def losses(self, prepared: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
        """A batch's mean loss, and its share of wrong answers (0 if there are no labels)."""
        raise NotImplementedError

    def constrain(self) -> None:
        """Put weights back within their limits after a step."""

    def settle(self) -> None:
        """Renew what is solved for from the weights. It follows each epoch, and each loading."""


class Rows:
    """Some rows of an array, left where they are, so that a memory map stays on disk."""

    def __init__(self, array: Any, rows: np.ndarray) -> None:
        self.array, self.rows = array, rows
        self.shape = (len(rows), *array.shape[1:])

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> np.ndarray:
        return self.array[self.rows[index]]
