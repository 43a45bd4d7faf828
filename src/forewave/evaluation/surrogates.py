"""The test against chance: would a method do as well if the signal were moved against the seizures?

A surrogate keeps every label, time and fold, and gives each segment the signal of another time.
Its drift and the seizures' clusters are then as in the patient, but unrelated. Moving the signal
cannot keep a daily rhythm in step with the seizures, so the statistic leaves that rhythm out.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import logit
from scipy.stats import t as student

from forewave.errors import NotEnoughData
from forewave.methods.clock import daily_harmonics
from forewave.preprocessing.metadata import Groups, PlanMeta
from forewave.preprocessing.plan import belongs
from forewave.preprocessing.recorded import nearest_rows

REACH = 6
"""A seizure's target state is compared with the time within this multiple of its length."""
MOST_COMPARED = 2000
HARMONICS = 4
ENOUGH_AS_GOOD = 4
"""After this many surrogates have done as well, further ones cannot make p small."""


class SurrogateTest:
    """One patient's test under one split.

    Parameters
    ----------
    recorded : the usable segments of all recorded time, in order, as from `all_segments`.
    meta : the plan's.
    held_out : each fold's groups.

    Attributes
    ----------
    compared : the segments that the statistic compares. `row` is a position in `recorded`, `fold`
        a position in `held_out`, and `label` is true for the target state of that `seizure`.
    """

    def __init__(self, recorded: pd.DataFrame, meta: PlanMeta, held_out: Sequence[Groups]) -> None:
        protocol = meta["protocol"]
        recorded = recorded.reset_index(drop=True)
        is_target = (recorded.state == protocol["target"]).to_numpy()
        before_s = protocol["horizon_s"] if protocol["target"] == "preictal" else 0
        self._is_calm = ~is_target & ~_near_seizures(recorded, meta, before_s, 0)
        self._times_s = recorded.start_s.to_numpy()
        target_s = recorded[is_target].groupby("seizure").size().median() * protocol["length_s"]
        gaps_s = recorded.start_s - recorded.end_s.shift()
        self._stretch = (gaps_s > target_s + before_s).cumsum().to_numpy()

        # The time after a seizure does differ, but that foretells nothing.
        is_after = _near_seizures(recorded, meta, 0, protocol["interictal_after_s"])
        is_wanted = is_target | (self._is_calm & ~is_after)
        segments = recorded.assign(label=is_target, stretch=self._stretch)[is_wanted]
        rows = pd.concat(
            _beside_seizures(segments[belongs(segments, pd.DataFrame(groups))]).assign(fold=fold)
            for fold, groups in enumerate(held_out)
        )
        is_near = rows.is_unbroken & (rows.apart_s <= REACH * target_s)
        self._is_clips = not (is_near & ~rows.label).any()
        if self._is_clips and protocol["target"] == "preictal":
            # Seizures cluster, so drift alone makes preictal clips alike, and swaps would lie.
            raise NotEnoughData("clips of one state each cannot tell prediction from slow drift")
        rows = rows if self._is_clips else rows[is_near]
        rows = rows[rows.groupby("seizure").label.transform("nunique") == 2]
        if rows.empty:
            raise NotEnoughData("no fold holds out both a seizure and time to compare it with")
        self._places = np.inf if self._is_clips else _distinct_places(rows, self._is_calm.sum())
        rows = rows[:: 1 + len(rows) // MOST_COMPARED]
        self.compared = rows[["fold", "seizure", "label"]].reset_index(names="row")
        # Within minutes of a seizure, the time of day explains nothing.
        self._harmonics = HARMONICS if rows.apart_s.max() > 1800 else 0

    def p_value(
        self,
        probability: np.ndarray,
        refit: Callable[[np.ndarray], np.ndarray],
        surrogates: int,
        seed: int,
    ) -> float:
        """The chance of a `probability` (compared,) as telling as this one, from unrelated signal.

        `refit` gives a surrogate's probabilities. It is told, for each recorded segment, the one
        whose signal stands in for it.
        """
        observed = self._contrast(probability, np.arange(len(self._times_s)))
        moves = self._shuffles if self._is_clips else self._shifts
        random = np.random.default_rng(seed)
        null = (self._contrast(refit(sources), sources) for sources in moves(surrogates, random))
        return sequential_p(observed, null, self._places)

    def _shifts(self, n: int, random: np.random.Generator) -> Iterator[np.ndarray]:
        """Join the calm time into a ring, and lay each unbroken stretch on it at a random place.

        With all time in the ring, one seizure could take another's place.
        """
        calm = np.flatnonzero(self._is_calm)
        stretches = self._stretch[-1] + 1
        evenly = (np.arange(n)[:, None] + random.random(stretches)) / n
        for shares in random.permuted(evenly, axis=0):
            places = np.arange(len(self._stretch)) + (shares[self._stretch] * len(calm)).astype(int)
            yield calm[places % len(calm)]

    def _shuffles(self, n: int, random: np.random.Generator) -> Iterator[np.ndarray]:
        """Swap whole clips. Where each has one state only, a shift would blur their differences."""
        sizes = np.bincount(self._stretch)
        firsts = np.cumsum(sizes) - sizes
        places = (np.arange(len(self._stretch)) - firsts[self._stretch]) / sizes[self._stretch]
        for _ in range(n):
            other = random.permutation(len(sizes))[self._stretch]
            yield firsts[other] + (places * sizes[other]).astype(int)

    def _contrast(self, probability: np.ndarray, sources: np.ndarray) -> float:
        """Fisher's z of the correlation between the log-odds and the label.

        Each seizure's own level is taken out first, and so is what the time of day explains.
        """
        rows = sources[self.compared.row]
        log_odds = logit(np.clip(probability, 1e-7, 1 - 1e-7))
        rhythm = daily_harmonics(self._times_s[rows], self._harmonics)
        values = pd.DataFrame(np.c_[log_odds, self.compared.label, rhythm])
        centred = (values - values.groupby(self.compared.seizure).transform("mean")).to_numpy()
        pair, rhythm = centred[:, :2], centred[:, 2:]
        # The ridge keeps the rhythm from bending to fit a record of minutes.
        ridge = 1e-3 * len(rows) * np.eye(rhythm.shape[1])
        left = pair - rhythm @ np.linalg.solve(rhythm.T @ rhythm + ridge, rhythm.T @ pair)
        products = left.T @ left
        correlation = products[0, 1] / np.sqrt(products[0, 0] * products[1, 1] + 1e-12)
        return float(np.arctanh(np.clip(correlation, -1 + 1e-9, 1 - 1e-9)))


def sequential_p(
    observed: float, surrogates: Iterable[float], most_freedom: float = np.inf
) -> float:
    """The share of surrogates that do as well, stopping early as Besag and Clifford (1991) do.

    A small share is a coarse measure, so p is at least the tail of Student's t at the observed
    value. If no surrogate does as well, that tail is p. It alone can be small enough to survive a
    correction for many tests. Surrogates that overlap are not independent, so its degrees of
    freedom are at most `most_freedom`.
    """
    null = []
    as_good = 0
    for value in surrogates:
        null.append(value)
        as_good += not value < observed - 1e-9  # a failed fit counts against the method
        if as_good == ENOUGH_AS_GOOD:
            return as_good / len(null)
    n = len(null)
    share = (as_good + 1) / (n + 1)
    spread = np.nanstd(null, ddof=1) * np.sqrt(1 + 1 / n)
    if not spread > 1e-9:
        return share
    tail = float(student.sf((observed - np.nanmean(null)) / spread, min(n - 1, most_freedom)))
    return max(share, tail) if as_good else tail


def _distinct_places(compared: pd.DataFrame, calm: int) -> float:
    """How often the shorter side of a comparison fits into the `calm` segments.

    If a whole comparison does not fit, both sides get the same signal, and all surrogates agree.
    """
    sides = pd.crosstab(compared.seizure, compared.label)
    if calm < sides.sum(axis=1).max():
        raise NotEnoughData("too little is recorded away from seizures")
    return calm / sides.min(axis=1).median()


def _near_seizures(
    segments: pd.DataFrame, meta: PlanMeta, before_s: float, after_s: float
) -> np.ndarray:
    starts_s = segments.start_s.to_numpy()
    ends_s = segments.end_s.to_numpy()
    near = np.zeros(len(segments), bool)
    for seizure in meta["seizures"]:
        near |= (ends_s > seizure["onset_s"] - before_s) & (starts_s < seizure["end_s"] + after_s)
    return near


def _beside_seizures(segments: pd.DataFrame) -> pd.DataFrame:
    """A fold's segments, each with the nearest of its seizures and how far away that is."""
    targets = segments[segments.label]
    if targets.empty:
        segments = targets
    nearest = targets.iloc[nearest_rows(targets, segments)].set_axis(segments.index)
    return segments.assign(
        seizure=nearest.seizure,
        apart_s=(segments.start_s - nearest.start_s).abs(),
        is_unbroken=segments.stretch == nearest.stretch,
    )
