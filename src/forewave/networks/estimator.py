"""Wraps a network as a scikit-learn estimator that saves without pickles."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import torch
from sklearn.base import BaseEstimator
from sklearn.model_selection import train_test_split
from sklearn.utils.validation import check_is_fitted
from torch import Tensor

from forewave.networks.base import Network, Rows
from forewave.networks.hardware import best_device, true_float32
from forewave.networks.training import EVALUATION_BATCH, Data, Trainer
from forewave.storage.atomic_files import File
from forewave.storage.fitted import State, Stored


@dataclass(kw_only=True, repr=False, eq=False)
class NetworkEstimator(BaseEstimator, Stored):
    """The base class of scikit-learn estimators that train a PyTorch network.

    Subclasses say how to build the network, and what it learns from the training data directly.

    It trains on CUDA if there is one. `mixed_precision` lets it train in bfloat16 where the
    hardware is faster at that; predictions are always made in float32.

    Fitted: `network_`, `history_` (the loss curves) and `epoch_` (whose weights were kept).
    """

    learning_rate: float = 1e-3
    batch_size: int = 32
    epochs: int = 150
    validation_size: float = 0.2
    keep_best: bool = True
    mixed_precision: bool = True
    random_state: int = 0

    epsilon: ClassVar[float] = 1e-8
    suits_bfloat16: ClassVar[bool] = True
    formerly_fixed: ClassVar[dict[str, Any]] = {}
    """The values to assume for parameters that a model stored by an older version lacks."""

    def build(self, shape: tuple[int, ...]) -> Network:
        """Return an untrained network for inputs of this shape, without the batch axis."""
        raise NotImplementedError

    def _calibrate(self, network: Any, training: Rows) -> None:
        """Set the network's scaling from the training inputs."""

    def _conclude(self, validation: Rows) -> None:
        """Set what the trained network learns from the validation inputs directly."""

    def _fit(
        self, X: Any, y: np.ndarray, validation: np.ndarray | None, checkpoint: File | None
    ) -> Self:
        """Build and train the network. `validation` lists the rows that choose the epoch."""
        on_all = validation is None and not self.keep_best  # no epoch is chosen: hold nothing back
        if validation is None:
            _, validation = train_test_split(
                range(len(y)), test_size=self.validation_size, stratify=y, random_state=self._seed
            )
        sides = np.setdiff1d(range(len(y)), [] if on_all else validation), np.sort(validation)
        self.shape_ = tuple(X.shape[1:])
        with torch.random.fork_rng(), true_float32():
            torch.manual_seed(self._seed)
            network = self.build(self.shape_)
            self._calibrate(network, Rows(X, sides[0]))
            self.network_ = _placed(network)
            trainer = Trainer(
                self.network_,
                self.learning_rate,
                self.batch_size,
                self._seed,
                self.epsilon,
                self.mixed_precision and self.suits_bfloat16,
                checkpoint,
                self._fingerprint(X, y, sides[1]) if checkpoint else "",
                self.get_params().get("patience"),
            )
            training, held_back = (Data(self._prepare(Rows(X, rows)), y[rows]) for rows in sides)
            trainer.run(training, held_back, self.epochs, self.keep_best, type(self).__name__)
        if not on_all:
            self._conclude(Rows(X, sides[1]))
        self.history_ = pd.DataFrame(trainer.history)
        self.epoch_ = trainer.best_epoch if self.keep_best else self.epochs
        return self

    @property
    def _seed(self) -> int:
        """Return `random_state`, or 0 if it is None."""
        return self.random_state or 0

    def _prepare(self, inputs: Rows) -> Any:
        """Return the inputs after the network's fixed first steps, if it has any."""
        if type(self.network_).prepare is Network.prepare:
            return inputs
        return self._apply(self.network_.prepare, inputs)

    def _fingerprint(self, X: Any, y: np.ndarray, validation: np.ndarray) -> str:
        """Return a hash of the parameters and data, which a checkpoint must match."""
        digest = hashlib.sha256(repr((type(self), self.get_params(), validation.tolist())).encode())
        for batch in (y, *batches(X)):
            digest.update(np.ascontiguousarray(batch).data)
        return digest.hexdigest()

    @torch.no_grad()
    @true_float32()
    def _apply(self, function: Callable[[Tensor], Tensor], X: Any) -> np.ndarray:
        """Run part of the network over `X`, a batch at a time."""
        device = next(self.network_.eval().parameters()).device
        outputs = (function(torch.tensor(batch, device=device)) for batch in batches(X))
        return np.concatenate([output.cpu().numpy() for output in outputs])

    def _checked(self, X: Any) -> Any:
        """Return `X` as inputs, or raise if the model is unfitted or takes another shape."""
        check_is_fitted(self, "network_")
        if (X := as_inputs(X)).shape[1:] != self.shape_:
            raise ValueError(f"This model takes inputs of shape {self.shape_}, not {X.shape[1:]}.")
        return X

    def state(self) -> State:
        """Return the weights, the settings and the loss curves, for storing."""
        weights = {key: weight.cpu().numpy() for key, weight in self.network_.state_dict().items()}
        meta = {
            "params": self.get_params(),
            "shape": self.shape_,
            "epoch": self.epoch_,
            "history": self.history_.to_dict("list"),
        }
        return State(weights, meta)

    @classmethod
    def from_state(cls, state: State) -> Self:
        weights, meta = state
        model = cls(**cls.formerly_fixed | meta["params"])
        model.shape_ = tuple(meta["shape"])
        model.epoch_ = meta["epoch"]
        model.history_ = pd.DataFrame(meta["history"])
        with torch.random.fork_rng():
            network = model.build(model.shape_)
        network.load_state_dict({key: torch.from_numpy(x) for key, x in weights.items()})
        model.network_ = _placed(network)
        return model


def as_inputs(X: Any) -> Any:
    """Return `X` as a float32 array, or unchanged if it is a `Rows` view."""
    return X if isinstance(X, Rows) else np.asarray(X, np.float32)


def batches(X: Any) -> Iterator[np.ndarray]:
    """Yield `X` in order, in slices of `EVALUATION_BATCH` rows."""
    for first in range(0, len(X), EVALUATION_BATCH):
        yield X[first : first + EVALUATION_BATCH]


def _placed(network: Any) -> Any:
    """Move a network to the best device, in channels-last layout."""
    return network.to(best_device(), memory_format=torch.channels_last)
