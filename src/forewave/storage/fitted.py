"""What every fitted model can do, whichever method made it."""

from typing import Any, NamedTuple, Self

import numpy as np

from forewave.errors import InputError
from forewave.storage import Arrays, load_arrays, save_arrays
from forewave.storage.atomic_files import File


class State(NamedTuple):
    """All that a fitted model is: named arrays, and values that JSON can hold."""

    arrays: Arrays
    meta: Any


class Stored:
    """Saves and loads as a `State`, and so without a pickle."""

    def state(self) -> State:
        raise NotImplementedError

    @classmethod
    def from_state(cls, state: State) -> Self:
        raise NotImplementedError

    def save(self, path: File, **meta: Any) -> None:
        """Store the model in one safetensors file, with `meta` added to its metadata."""
        state = self.state()
        save_arrays(path, state.arrays, estimator=type(self).__name__, **state.meta, **meta)

    @classmethod
    def load(cls, path: File) -> Self:
        arrays, meta = load_arrays(path)
        if meta.get("estimator") != cls.__name__:
            raise InputError(f"{path} does not hold a {cls.__name__}. Name another file.")
        return cls.from_state(State(arrays, meta))


class Model(Stored):
    """A fitted classifier of cleaned segments. Streaming, export and `predict` need no more.

    A subclass gives `predict_features`, `state` and `from_state`. It overrides `features` if its
    first step needs no labels. That step then runs once for each segment, and all folds share it.
    """

    reads_times = False
    """Whether it takes each segment's start in seconds, (segments,), in place of the signal."""

    @property
    def is_balanced(self) -> bool:
        """Whether it takes both states to be equally common, whatever it was shown."""
        return False

    def features(self, X: np.ndarray) -> np.ndarray:
        """An array with a row for each of the (segments, channels, samples) in µV."""
        return X

    @property
    def has_features(self) -> bool:
        return type(self).features is not Model.features

    def predict_features(self, features: np.ndarray) -> np.ndarray:
        """The probabilities (segments, 2) of the labels 0 and 1, from the output of `features`."""
        raise NotImplementedError

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        """The probabilities (segments, 2), from (segments, channels, samples) in µV."""
        return self.predict_features(self.features(X))

    def arrays(self) -> Arrays:
        """The arrays for those who have NumPy alone."""
        return self.state().arrays
