"""Defines the wave bank, a classifier whose decision is a sum over waveforms that it learns."""

from collections.abc import Iterator, Sequence
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state, check_scalar
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from forewave.storage.fitted import State, Stored
from forewave.waveforms import portraits
from forewave.waveforms.learning import finite, learn_scale
from forewave.waveforms.matches import LEAST_FIT, matches_of
from forewave.waveforms.regression import fit_regression
from forewave.waveforms.scale import POOLS, Scale, layout, samples_needed

BATCH_VALUES = 2**22


class WaveBank(Stored, ClassifierMixin, BaseEstimator):
    """Learns waveforms of several lengths, matches them at every shift, and weighs the matches.

    Every method takes X as (segments, channels, samples) in µV. X is read a few segments at a time,
    so it may be a memory map or an HDF5 data set. Give the training segments in time order: what is
    chosen inside `fit` is checked on unbroken runs of them. The classes weigh equally.

    Parameters
    ----------
    rate_hz : the segments' sampling rate.
    random_state : seeds the learning of the waveforms.
    lengths_s : the waveforms' lengths. One that is over about a third of a segment is left out.
    n_waveforms : how many to learn for each length and class.
    learn : if false, the waveforms are random. That shows what learning them adds.

    Attributes
    ----------
    classes_ : the labels.
    names_ : each waveform's name, such as "w40-250ms", (k,).
    waveforms_ : each one's mean shape in the raw signal, in µV, with some time on either side.
    patterns_ : its relative size on each channel, (k, channels), where the largest is 1.
    marks_ : the index in `classes_` of the class that it is evidence for, (k,).
    leading_ : the indices of up to five distinct waveforms that carry most of the decision. Those
        that are evidence for the first class come last.
    shares_ : the share of the difference between the classes that each of those carries in the
        training data, together with its near copies.
    """

    def __init__(
        self,
        rate_hz: float,
        random_state: int | np.random.RandomState | None = None,
        lengths_s: Sequence[float] = (0.08, 0.25, 0.75),
        n_waveforms: int = 16,
        learn: bool = True,
    ) -> None:
        self.rate_hz = rate_hz
        self.random_state = random_state
        self.lengths_s = lengths_s
        self.n_waveforms = n_waveforms
        self.learn = learn

    def fit(self, X: Any, y: Any) -> Self:
        """Learn from segments, and their labels (segments,) of two or more classes."""
        check_scalar(self.rate_hz, "rate_hz", Real, min_val=0, include_boundaries="neither")
        check_scalar(self.n_waveforms, "n_waveforms", Integral, min_val=1)
        X = _as_segments(X)
        check_classification_targets(y)
        self.classes_, labels = np.unique(column_or_1d(y), return_inverse=True)
        if len(labels) != len(X):
            raise ValueError(f"There are {len(X)} segments, but {len(labels)} labels.")
        if len(self.classes_) < 2:
            raise ValueError("The labels hold only one class, and a classifier needs two.")

        rng = check_random_state(self.random_state)
        count = self.n_waveforms * len(self.classes_)
        self.n_channels_: int = X.shape[1]
        self.scales_ = [
            learn_scale(X, labels, step, length, count, not self.learn, rng)
            for step, length in self._layouts(X.shape[2])
        ]
        features = np.empty((len(X), len(self._columns().waveform)), np.float32)
        for rows, batch in self._batches(X):
            features[rows] = self._features(batch)
        self.means_ = features.mean(axis=0, dtype=float).astype(np.float32)
        features -= self.means_
        sizes = np.sqrt(np.einsum("ij,ij->j", features, features) / len(X))
        gains = np.where(sizes > 1e-4, 1 / np.maximum(sizes, 1e-4), 0)  # a flat channel gets none
        features *= gains
        weights, self.bias_ = fit_regression(features, labels, self._columns().is_focal.to_numpy())
        self.weights_ = weights * gains

        by_class = np.stack([features[labels == c].mean(axis=0) for c in range(len(weights))])
        self._portray(X, labels, weights, by_class, rng)
        return self

    def contributions(self, X: Any) -> np.ndarray:
        """Return what each waveform adds to each class's score, (segments, k, classes).

        Their sum over waveforms, plus `bias_`, gives the probabilities through a softmax. With two
        classes the first's score is 0, and so the second's is the log-odds.
        """
        X = self._checked(X)
        sizes = [len(POOLS) * scale.n_sources for scale in self.scales_ for _ in scale.waveforms]
        firsts = np.cumsum([0, *sizes[:-1]])
        parts = np.empty((len(X), len(sizes), len(self.bias_)))
        for rows, batch in self._batches(X):
            centred = self._features(batch) - self.means_
            for c, weights in enumerate(self.weights_):
                parts[rows, :, c] = np.add.reduceat(centred * weights, firsts, axis=1, dtype=float)
        return parts

    def decision_function(self, X: Any) -> np.ndarray:
        """Return the second class's log-odds, (segments,), if there are two classes.

        With more, return each class's score, (segments, classes).
        """
        scores = self.contributions(X).sum(axis=1) + self.bias_
        return scores[:, 1] if len(self.bias_) == 2 else scores

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return probabilities (segments, classes), as if the classes were equally common."""
        return softmax(self.contributions(X).sum(axis=1) + self.bias_, axis=1)

    def predict(self, X: Any) -> np.ndarray:
        """Return each segment's likeliest label, (segments,)."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def occurrences(
        self,
        X: Any,
        waveforms: Sequence[int] | None = None,
        channels: Sequence[str] | None = None,
        least_fit: float = LEAST_FIT,
    ) -> pd.DataFrame:
        """Return a row for each occurrence of the `waveforms` in X, on the best-fitting channel.

        `waveforms` are indices, such as `leading_`, and by default all. `channels` names the
        channels, which otherwise go by their index. X may have any length, such as a recording's.

        | Column | Holds |
        |---|---|
        | `segment` | Its index in X |
        | `onset`, `duration` | Seconds, from the segment's first sample |
        | `waveform` | Its name |
        | `channel` | Where it was found. For a focal waveform, where it is largest |
        | `is_focal` | Whether it was found through its own spatial filter |
        | `amplitude_uv` | Peak to peak, in that channel's raw signal |
        | `fit` | Its cosine with the whitened signal, from `least_fit` to 1 |
        | `description` | The waveform and the channel in one text |

        For one segment, `mne.Annotations(rows.onset, rows.duration, rows.description)` takes them.
        """
        X = self._checked(X)
        labels = np.array(range(self.n_channels_) if channels is None else channels)
        if len(labels) != self.n_channels_:
            raise ValueError(f"There are {self.n_channels_} channels, but {len(labels)} names.")
        wanted = range(len(self.marks_)) if waveforms is None else waveforms
        found = pd.concat(
            frame.assign(segment=rows.start + frame.segment)
            for rows, batch in self._batches(X)
            for frame in matches_of(batch, self.scales_, wanted, self.patterns_, least_fit)
        )
        found = found.sort_values(["segment", "onset"], kind="stable", ignore_index=True)
        found[["onset", "duration"]] /= self.rate_hz
        found["waveform"] = pd.Series(self.names_).take(found.waveform).array
        found["channel"] = labels[found.channel]
        return found.assign(description=found.waveform + " at " + found.channel.astype(str))

    @property
    def names_(self) -> list[str]:
        """Each waveform's name, from its number and length, such as "w40-250ms"."""
        check_is_fitted(self)
        lengths_ms = [1000 * s.length / self.rate_hz for s in self.scales_ for _ in s.waveforms]
        return [f"w{number}-{ms:.0f}ms" for number, ms in enumerate(lengths_ms, 1)]

    def _layouts(self, samples: int) -> list[tuple[int, int]]:
        """Return the (step, P) of each waveform length that fits in segments of `samples`."""
        if not len(self.lengths_s) or min(self.lengths_s) <= 0:
            raise ValueError(f"lengths_s is {self.lengths_s}, and needs lengths above 0.")
        layouts = dict.fromkeys(layout(length_s, self.rate_hz) for length_s in self.lengths_s)
        if fitting := [x for x in layouts if samples_needed(*x) <= samples]:
            return fitting
        needed = min(samples_needed(*x) for x in layouts)
        raise ValueError(
            f"The segments have {samples} samples, and the shortest waveforms need {needed}. "
            "Lengthen the segments, or shorten lengths_s."
        )

    def _features(self, batch: np.ndarray) -> np.ndarray:
        """Return the features (segments, p), ordered by waveform, then source, then pool."""
        by_scale = [scale.features(batch).transpose(0, 2, 1, 3) for scale in self.scales_]
        return np.hstack([features.reshape(len(batch), -1) for features in by_scale])

    def _columns(self) -> pd.DataFrame:
        """Return a row for each feature, with its `waveform`, its `source` and `is_focal`."""
        frames = []
        before = 0
        for scale in self.scales_:
            k = len(scale.waveforms)
            waveform, source, pool = np.indices((k, scale.n_sources, len(POOLS))).reshape(3, -1)
            is_its_source = (source >= self.n_channels_) & (
                scale.n_sources - source == k - waveform
            )
            is_focal = is_its_source & np.isin(
                pool, [POOLS.index("peaks"), POOLS.index("extremes")]
            )
            columns = {"waveform": before + waveform, "source": source, "is_focal": is_focal}
            frames.append(pd.DataFrame(columns))
            before += k
        return pd.concat(frames, ignore_index=True)

    def _portray(
        self, X: Any, labels: np.ndarray, weights: np.ndarray, by_class: np.ndarray, rng: Any
    ) -> None:
        """Set the attributes that describe the waveforms, from `waveforms_` to `shares_`.

        `weights` and `by_class`, the mean features of each class, are both (classes, p).
        """
        weights = weights - weights.mean(axis=0)
        by_class = by_class - by_class.mean(axis=0)
        columns = self._columns().assign(part=(weights * by_class).sum(axis=0))
        raised = pd.DataFrame((np.abs(weights).sum(axis=0) * by_class).T)
        self.marks_ = raised.groupby(columns.waveform).sum().to_numpy().argmax(axis=1)
        by_source = columns.groupby(["waveform", "source"]).part.sum()
        sources = by_source.unstack().fillna(-np.inf).to_numpy().argmax(axis=1)
        self.waveforms_, self.patterns_ = portraits.portray(
            X, labels, self.scales_, sources, self.marks_, self.rate_hz, rng
        )
        parts = by_source.groupby("waveform").sum().to_numpy()
        self.leading_, self.shares_ = portraits.leading(self.waveforms_, parts, self.marks_)

    def _checked(self, X: Any) -> Any:
        """Return X as segments, or raise if the model is unfitted or X has the wrong shape."""
        check_is_fitted(self)
        X = _as_segments(X)
        needed = max(len(scale.taps) + scale.length for scale in self.scales_)
        if X.shape[1] != self.n_channels_ or X.shape[2] < needed:
            raise ValueError(
                f"X has {X.shape[1]} channels of {X.shape[2]} samples, but this model takes "
                f"{self.n_channels_} of {needed} or more."
            )
        return X

    @staticmethod
    def _batches(X: Any) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield slices of the segments, each with its signal as finite float32."""
        size = max(1, BATCH_VALUES // (X.shape[1] * X.shape[2]))
        for first in range(0, len(X), size):
            rows = slice(first, first + size)
            yield rows, finite(X[rows])

    def state(self) -> State:
        arrays = {name: getattr(self, f"{name}_") for name in _STORED}
        for number, scale in enumerate(self.scales_):
            arrays |= {f"scales.{number}.{name}": getattr(scale, name) for name in _OF_SCALE}
        arrays["waveforms"] = np.concatenate(self.waveforms_)
        arrays["waveform_ends"] = np.cumsum([len(x) for x in self.waveforms_])
        params = self.get_params() | {"lengths_s": list(map(float, self.lengths_s))}
        seed = params["random_state"]
        params["random_state"] = int(seed) if isinstance(seed, Integral) else None
        steps = [scale.step for scale in self.scales_]
        return State(arrays, {"params": params, "steps": steps, "classes": self.classes_.tolist()})

    @classmethod
    def from_state(cls, state: State) -> Self:
        arrays, meta = state
        bank = cls(**meta["params"])
        for name in _STORED:
            setattr(bank, f"{name}_", arrays[name])
        bank.classes_ = np.array(meta["classes"])
        bank.n_channels_ = bank.patterns_.shape[1]
        bank.waveforms_ = np.split(arrays["waveforms"], arrays["waveform_ends"][:-1])
        bank.scales_ = [
            Scale(step, *(arrays[f"scales.{number}.{name}"] for name in _OF_SCALE))
            for number, step in enumerate(meta["steps"])
        ]
        return bank


_STORED = ("means", "weights", "bias", "patterns", "marks", "leading", "shares")
_OF_SCALE = ("taps", "waveforms", "spatial")


def _as_segments(X: Any) -> Any:
    """Return X as an array-like, or raise unless it is (segments, channels, samples)."""
    if not hasattr(X, "shape"):
        X = np.asarray(X, np.float32)
    if len(X.shape) != 3 or 0 in X.shape:
        raise ValueError(f"X has the shape {X.shape}, and should be (segments, channels, samples).")
    return X
