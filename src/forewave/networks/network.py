"""What the training loop needs from a network, and the layers that several have in common.

Signals pass through convolutions as (batch, channels, 1, time). In that shape they can be laid out
channels-last, which CPUs convolve about half again as fast.
"""

from typing import Any

import numpy as np
import torch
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


class Rows:
    """Some rows of an array, left where they are, so that a memory map stays on disk."""

    def __init__(self, array: Any, rows: np.ndarray) -> None:
        self.array, self.rows = array, rows
        self.shape = (len(rows), *array.shape[1:])

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> np.ndarray:
        return self.array[self.rows[index]]


def conv(inputs: int, outputs: int, size: int, stride: int = 1, bias: bool = True) -> nn.Conv2d:
    """A convolution along time, padded so that only the stride shortens it."""
    return nn.Conv2d(inputs, outputs, (1, size), (1, stride), (0, size // 2), bias=bias)


def as_image(signal: Tensor) -> Tensor:
    """(batch, channels, time) as (batch, channels, 1, time), channels-last."""
    return signal.unsqueeze(2).contiguous(memory_format=torch.channels_last)
