"""Trains any network with Adam. It is seeded, can resume, and keeps the best validation epoch."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from forewave.networks.base import Network
from forewave.networks.hardware import gains_from_bfloat16
from forewave.runtime.progress import progress
from forewave.storage import load_arrays, read_meta, save_arrays
from forewave.storage.atomic_files import File

CHECKPOINT_EVERY_S = 60.0
EVALUATION_BATCH = 32


class Diverged(ArithmeticError):
    """Raised when the loss is no longer a finite number."""


class Data(NamedTuple):
    """Holds prepared inputs, which need only be indexable by an array of rows, and their labels."""

    inputs: Any
    labels: np.ndarray

    def batches(self, rows: np.ndarray, size: int, device: torch.device) -> Iterator[list[Tensor]]:
        """Yield [inputs, labels] on `device` for these `rows`, in batches of at most `size`.

        The batches are nearly equal, so that the last is never too small to normalise.
        """
        for batch in np.array_split(rows, math.ceil(len(rows) / size)):
            yield [torch.as_tensor(part[batch], device=device) for part in self]


@dataclass
class Trainer:
    """Trains `network` in place. `history` has a row per epoch, counted from 1.

    The best epoch has the fewest validation errors, and among those the lowest validation loss.
    Every epoch is seeded by itself, so on a CPU a run resumed from `checkpoint` equals an unbroken
    one. CUDA sums in no fixed order, and no two runs there are equal. A checkpoint is used only if
    it was made under the same `fingerprint`. Training stops once `patience` epochs in a row have
    brought no better one.
    """

    network: Network
    learning_rate: float
    batch_size: int
    seed: int
    epsilon: float = 1e-8
    mixed_precision: bool = True
    checkpoint: File | None = None
    fingerprint: str = ""
    patience: int | None = None
    history: list[dict[str, float]] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        learned = [weight for weight in self.network.parameters() if weight.requires_grad]
        self._device = learned[0].device
        self._adam = torch.optim.Adam(learned, self.learning_rate, eps=self.epsilon, fused=True)
        self._best: dict[str, Tensor] = {}

    @property
    def best_epoch(self) -> int:
        """The epoch, from 1, with the fewest validation errors and then the lowest loss."""
        ranks = [(row["validation_error"], row["validation_loss"]) for row in self.history]
        return 1 + ranks.index(min(ranks))

    def run(
        self, training: Data, validation: Data, epochs: int, keep_best: bool, name: str
    ) -> None:
        """Train for up to `epochs` epochs, resuming from the checkpoint if there is one.

        With `keep_best`, the network ends with the weights of its best validation epoch. `name`
        names it in messages. Raises `Diverged` if a loss turns NaN or infinite.
        """
        self._resume()
        saved = time.monotonic()
        for epoch in progress(range(len(self.history) + 1, epochs + 1), f"Training {name}"):
            row = {"epoch": epoch, "training_loss": self._train(training, epoch)}
            row["validation_loss"], row["validation_error"] = self._validate(validation)
            if not all(map(math.isfinite, row.values())):
                raise Diverged(f"the loss of {name} turned NaN or infinite in epoch {epoch}")
            self.history.append(row)
            if keep_best and self.best_epoch == epoch:
                self._best = {key: x.clone() for key, x in self.network.state_dict().items()}
            if self.patience and keep_best and epoch - self.best_epoch >= self.patience:
                break
            if self.checkpoint and time.monotonic() - saved >= CHECKPOINT_EVERY_S:
                self._save(self.checkpoint)
                saved = time.monotonic()
        if keep_best:
            self.network.load_state_dict(self._best)
            self.network.settle()
        self.network.zero_grad()
        if self.checkpoint:
            Path(self.checkpoint).unlink(missing_ok=True)

    def _autocast(self) -> torch.autocast:
        """Return a context that computes in bfloat16, where that is allowed and faster."""
        enabled = self.mixed_precision and gains_from_bfloat16(self._device)
        return torch.autocast(self._device.type, torch.bfloat16, enabled)

    def _train(self, data: Data, epoch: int) -> float:
        """Train for one epoch, and return its mean loss."""
        random, total = np.random.default_rng([self.seed, epoch]), torch.zeros(())
        torch.manual_seed(int(random.integers(2**63)))  # for dropout
        self.network.train()
        order = random.permutation(len(data.labels))
        for inputs, labels in data.batches(order, self.batch_size, self._device):
            with self._autocast():
                loss, _ = self.network.losses(inputs, labels)
            self._adam.zero_grad()
            loss.backward()
            self._adam.step()
            with torch.no_grad():
                self.network.constrain()
                total = total + loss * len(labels)
        self.network.settle()
        return float(total) / len(order)

    @torch.no_grad()
    def _validate(self, data: Data) -> tuple[float, float]:
        """Return the mean loss and the share of wrong answers."""
        self.network.eval()
        loss = errors = 0.0
        rows = np.arange(len(data.labels))
        for inputs, labels in data.batches(rows, EVALUATION_BATCH, self._device):
            with self._autocast():
                mean_loss, wrong = self.network.losses(inputs, labels)
            loss += float(mean_loss) * len(labels)
            errors += round(float(wrong) * len(labels))
        return loss / len(rows), errors / len(rows)

    def _save(self, path: File) -> None:
        """Store the current and best weights, Adam's state and the history as a checkpoint."""
        parts = {"now": self.network.state_dict(), "best": self._best}
        parts |= {str(index): state for index, state in self._adam.state_dict()["state"].items()}
        arrays = {f"{p}/{key}": x.cpu().numpy() for p in parts for key, x in parts[p].items()}
        save_arrays(path, arrays, fingerprint=self.fingerprint, history=self.history)

    def _resume(self) -> None:
        """Load the checkpoint, if there is one with the same fingerprint."""
        if not (self.checkpoint and Path(self.checkpoint).exists()):
            return
        if read_meta(self.checkpoint)["fingerprint"] != self.fingerprint:
            return
        arrays, meta = load_arrays(self.checkpoint)
        parts: dict[str, dict[str, Tensor]] = {"best": {}}
        for name, array in arrays.items():
            part, key = name.split("/")
            parts.setdefault(part, {})[key] = torch.from_numpy(array)
        self.network.load_state_dict(parts.pop("now"))
        self._best, self.history = parts.pop("best"), meta["history"]
        # Fused Adam pairs a weight with its moments by position in memory, so layouts must match.
        weights = self._adam.param_groups[0]["params"]
        for index, state in parts.items():
            for key in ("exp_avg", "exp_avg_sq"):
                state[key] = torch.empty_like(weights[int(index)]).copy_(state[key])
        moments = {int(index): state for index, state in parts.items()}
        self._adam.load_state_dict(self._adam.state_dict() | {"state": moments})
