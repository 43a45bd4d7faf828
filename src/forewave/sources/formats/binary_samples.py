"""Reads a file that holds nothing but samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from forewave.errors import InputError
from forewave.sources.timeline import Signal


@dataclass(frozen=True)
class BinarySamples:
    """`steps_uv` has the size of one step for each channel that is stored.

    A vectorised file stores one whole channel after the other.
    """

    path: Path
    dtype: str
    steps_uv: tuple[float, ...]
    n_samples: int
    is_vectorised: bool

    def read(self, offset: int, channels: Sequence[int], first: int, stop: int) -> Signal:
        """(channels, samples) in µV, counted from the sample `offset`."""
        shape = (len(self.steps_uv), self.n_samples)
        try:
            if self.is_vectorised:
                stored = np.memmap(self.path, self.dtype, "r", shape=shape)
            else:
                stored = np.memmap(self.path, self.dtype, "r", shape=shape, order="F")
        except (OSError, ValueError):
            raise InputError(
                f"{self.path}: is gone or cut short. Restore it and run again."
            ) from None
        chosen = np.asarray(stored)[list(channels), offset + first : offset + stop]
        steps_uv = np.array(self.steps_uv)[list(channels), None]
        with np.errstate(all="ignore"):
            return (chosen * steps_uv).astype(np.float32, order="C")
