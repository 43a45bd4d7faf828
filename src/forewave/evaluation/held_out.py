"""Splits that hold out whole seizures, and contiguous interictal time with them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator

from forewave.errors import NotEnoughData
from forewave.preprocessing.plan import belongs, groups_of

Fold = tuple[np.ndarray, np.ndarray]
MIN_TRAINING = 4
"""Segments of each state that a fold needs, to choose settings and still have some to fit."""


class HeldOutSplit(BaseCrossValidator):
    """Training stays `gap_s` away from test time. With more seizures than `max_folds`, neighbours
    are held out together.

    `groups`, from the plan, fixes the folds whichever segments survive cleaning. A fold with too
    little to train on is left out; if the rest cannot give a score, `NotEnoughData` says why.
    """

    name: str

    def __init__(
        self,
        gap_s: float = 1800,
        max_folds: int = 10,
        groups: Any = None,
        patient: str = "the data",
    ) -> None:
        self.gap_s = gap_s
        self.max_folds = max_folds
        self.groups = groups
        self.patient = patient

    def _tests(self, groups: pd.DataFrame, seizures: list[np.ndarray]) -> Iterator[pd.DataFrame]:
        """Each fold's held-out groups, given the rows of `groups` that are seizures, in runs."""
        raise NotImplementedError

    def _may_train(self, X: pd.DataFrame, held: pd.DataFrame) -> np.ndarray:
        raise NotImplementedError

    def folds(self, X: pd.DataFrame) -> list[tuple[Fold, pd.DataFrame]]:
        """Each fold, with the groups that it holds out."""
        groups = groups_of(X) if self.groups is None else pd.DataFrame(self.groups)
        seizures, is_target = np.flatnonzero(groups.seizure >= 0), (X.seizure >= 0).to_numpy(int)
        if len(seizures) < 2:
            raise self._no_score(f"it takes two usable seizures, and there is {len(seizures)}")
        folds = []
        for held in self._tests(
            groups, np.array_split(seizures, min(self.max_folds, len(seizures)))
        ):
            train, test = np.flatnonzero(self._may_train(X, held)), np.flatnonzero(belongs(X, held))
            if len(test) and np.bincount(is_target[train], minlength=2).min() >= MIN_TRAINING:
                folds.append(((train, test), held))
        if not folds:
            raise self._no_score("no fold has enough of both states to train on")
        if len({label for (_, test), _ in folds for label in is_target[test]}) < 2:
            raise self._no_score("the held-out time has one state only")
        return folds

    def _no_score(self, why: str) -> NotEnoughData:
        return NotEnoughData(f"{self.patient}: no score under the {self.name} split, as {why}.")

    def split(self, X: pd.DataFrame, y: Any = None, groups: Any = None) -> Iterator[Fold]:
        return (fold for fold, _ in self.folds(X))

    def get_n_splits(self, X: pd.DataFrame, y: Any = None, groups: Any = None) -> int:
        return len(self.folds(X))

    def held_out(self, X: pd.DataFrame) -> list[dict[str, list[Any]]]:
        """Each fold's held-out groups, in a form that a stored model can carry."""
        return [held.to_dict("list") for _, held in self.folds(X)]

    def inner(self, n_splits: int) -> "BlockedSplit":
        return BlockedSplit(n_splits)

    def hold_out(self, X: pd.DataFrame, size: float) -> Fold:
        """Set aside the last `size` of each state: in whole groups, if that comes near enough."""
        ordered, held = X.reset_index(drop=True).sort_values("start_s"), []
        for _, state in ordered.groupby(ordered.seizure >= 0):
            group, n = state.groupby(["seizure", "block"], sort=False).ngroup(), len(state)
            wanted, whole = max(1, round(size * n)), n - np.flatnonzero(np.diff(group, prepend=-1))
            nearest = whole[np.abs(whole - wanted).argmin()]
            held += state.index[
                -(nearest if abs(nearest - wanted) <= wanted / 2 else wanted) :
            ].tolist()
        return np.setdiff1d(range(len(X)), held), np.sort(held)


class UnseenSplit(HeldOutSplit):
    """Each fold tests on a seizure, and on one contiguous share of the interictal time."""

    name = "unseen"

    def _tests(self, groups: pd.DataFrame, seizures: list[np.ndarray]) -> Iterator[pd.DataFrame]:
        shares = np.array_split(np.flatnonzero(groups.seizure < 0), len(seizures))
        return (groups.iloc[np.concatenate(rows)] for rows in zip(seizures, shares, strict=True))

    def _may_train(self, X: pd.DataFrame, held: pd.DataFrame) -> np.ndarray:
        before = X.end_s.to_numpy()[:, None] <= held.start_s.to_numpy() - self.gap_s
        after = X.start_s.to_numpy()[:, None] >= held.end_s.to_numpy() + self.gap_s
        return np.all(before | after, axis=1)


class ForwardSplit(HeldOutSplit):
    """Each fold trains on the past, and tests on what follows, up to and with the next seizure."""

    name = "forward"

    def _tests(self, groups: pd.DataFrame, seizures: list[np.ndarray]) -> Iterator[pd.DataFrame]:
        cuts = [run[-1] + 1 for run in seizures[:-1]]
        return (groups.iloc[rows] for rows in np.split(np.arange(len(groups)), cuts)[1:])

    def _may_train(self, X: pd.DataFrame, held: pd.DataFrame) -> np.ndarray:
        return (X.end_s <= held.start_s.min() - self.gap_s).to_numpy()


class BlockedSplit(BaseCrossValidator):
    """Folds that are contiguous in time within each state, to choose settings in training data.

    Seizures and blocks stay whole, unless a state has too few segments outside its largest.
    """

    def __init__(self, n_splits: int = 3) -> None:
        self.n_splits = n_splits

    def _units(self, X: pd.DataFrame) -> list[list[np.ndarray]]:
        ordered, units = X.reset_index(drop=True).sort_values("start_s"), []
        for _, state in ordered.groupby(ordered.seizure >= 0):
            whole = [
                own.index.to_numpy() for _, own in state.groupby(["seizure", "block"], sort=False)
            ]
            enough = len(state) - max(map(len, whole)) >= MIN_TRAINING
            units.append(whole if enough else list(state.index.to_numpy()[:, None]))
        return units

    def get_n_splits(self, X: pd.DataFrame, y: Any = None, groups: Any = None) -> int:
        return min(self.n_splits, *map(len, self._units(X)))

    def split(self, X: pd.DataFrame, y: Any = None, groups: Any = None) -> Iterator[Fold]:
        n_splits, units = self.get_n_splits(X), self._units(X)
        for fold in range(n_splits):
            held = [
                own[i] for own in units for i in np.array_split(range(len(own)), n_splits)[fold]
            ]
            test = np.sort(np.concatenate(held))
            yield np.setdiff1d(range(len(X)), test), test
