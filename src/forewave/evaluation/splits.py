"""Cross-validators over a frame of segments, with `start_s`, `end_s`, `seizure` and `block`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator, StratifiedKFold

from forewave.errors import NotEnoughData
from forewave.evaluation.held_out import Fold, ForwardSplit, HeldOutSplit, UnseenSplit
from forewave.storage import Meta

WHOLE = "whole"


def labels_of(segments: pd.DataFrame) -> np.ndarray:
    """0 for interictal segments, and 1 for those that belong to a seizure."""
    return (segments.seizure >= 0).to_numpy(int)


class PaperSplit(BaseCrossValidator):
    """The papers' split: segments at random, in the classes' proportions, ignoring seizures.

    With `test_size`, a single hold-out of that share. Otherwise `n_splits` folds, or as many as
    the smaller class can fill.
    """

    def __init__(self, n_splits: int = 5, test_size: float | None = None, seed: int = 0) -> None:
        self.n_splits = n_splits
        self.test_size = test_size
        self.seed = seed

    def get_n_splits(self, X: pd.DataFrame, y: Any = None, groups: Any = None) -> int:
        return 1 if self.test_size else min(self.n_splits, np.bincount(labels_of(X)).min())

    def split(self, X: pd.DataFrame, y: Any = None, groups: Any = None) -> Iterator[Fold]:
        labels = labels_of(X)
        if not self.test_size:
            folds = StratifiedKFold(self.get_n_splits(X), shuffle=True, random_state=self.seed)
            yield from folds.split(labels, labels)
        else:
            yield self.hold_out(X, self.test_size)

    def hold_out(self, X: pd.DataFrame, size: float) -> Fold:
        """Set aside a share of each class."""
        labels = labels_of(X)
        random, test = np.random.default_rng(self.seed), np.zeros(len(X), bool)
        for label in (0, 1):
            members = random.permutation(np.flatnonzero(labels == label))
            share = round(size * len(members))
            test[members[: max(1, min(share, len(members) - 2))]] = True
        return np.flatnonzero(~test), np.flatnonzero(test)

    def held_out(self, X: pd.DataFrame) -> list[None]:
        """No fold holds out any stretch of time."""
        return [None] * self.get_n_splits(X)

    def inner(self, n_splits: int) -> "PaperSplit":
        """The split that chooses settings within one fold's training data."""
        return PaperSplit(n_splits, seed=self.seed)


class WholeSplit(HeldOutSplit):
    """No test: one fit on every segment, which chooses its settings as a held-out fold does."""

    def folds(self, X: pd.DataFrame) -> list[tuple[Fold, pd.DataFrame]]:
        return [((np.arange(len(X)), np.arange(len(X))), pd.DataFrame())]


def make_split(meta: Meta, name: str, **settings: Any) -> PaperSplit | HeldOutSplit:
    """The split of this name, for the stored segments that `meta` describes."""
    if name == "paper":
        return PaperSplit(**settings)
    if name == "forward" and meta.get("no_clock"):
        raise NotEnoughData(
            f"{meta['patient']}: no score under the forward split, as the files have no true clock."
        )
    kind = {"unseen": UnseenSplit, "forward": ForwardSplit, WHOLE: WholeSplit}[name]
    return kind(groups=meta["groups"], patient=meta["patient"], **settings)
