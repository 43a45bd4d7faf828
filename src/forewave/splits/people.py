"""The split that tests on a patient whom the model has never met."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from forewave.preprocessing.metadata import PlanMeta
from forewave.preprocessing.plan import NONE, groups_of
from forewave.splits.fold import TrainTest, labels_of
from forewave.splits.in_time import MIN_TRAINING, HeldOutSplit

DAY_S = 86400


class OtherPatientsSplit(HeldOutSplit):
    """One fold, which tests on all of a patient and trains on the segments of others.

    Those are the segments before time 0, which is where `before_time_zero` puts them.
    """

    name = "other_patients"

    def folds(self, X: pd.DataFrame) -> list[tuple[TrainTest, pd.DataFrame]]:
        is_own = (X.start_s >= 0).to_numpy()
        if np.bincount(labels_of(X[~is_own]), minlength=2).min() < MIN_TRAINING:
            raise self._no_score("the others have too little to train on")
        groups = groups_of(X[is_own]) if self.groups is None else pd.DataFrame(self.groups)
        return [((np.flatnonzero(~is_own), np.flatnonzero(is_own)), groups)]


def person_of(patient: str, same_person: Sequence[Sequence[str]]) -> str:
    """One name for all those under which a person was recorded. Letter case does not matter."""
    names = {patient.casefold()}
    for _ in same_person:  # lists that share a name are one person too
        for listed in same_person:
            if names & (folded := {name.casefold() for name in listed}):
                names |= folded
    return min(names) if len(names) > 1 else patient


def before_time_zero(
    own: PlanMeta, others: Iterable[tuple[pd.DataFrame, PlanMeta]], each: int
) -> Iterator[pd.DataFrame]:
    """Up to `each` segments of each state of each other patient, spread over their time.

    The patients lie weeks apart, each at their true time of day as the patient `own` has it. Their
    seizures and blocks get numbers of their own. The index still points to the original rows.
    """
    offset_s = 0.0
    for number, (segments, meta) in enumerate(others, 1):
        states = [state for _, state in segments.groupby(labels_of(segments))]
        spread = [x.iloc[np.unique(np.linspace(0, len(x) - 1, each).astype(int))] for x in states]
        rows = pd.concat(spread).sort_index()
        offset_s -= (segments.end_s.max() // DAY_S + 14) * DAY_S
        rows[["start_s", "end_s"]] += offset_s + _time_of_day_s(meta) - _time_of_day_s(own)
        for group in ("seizure", "block"):
            rows[group] = rows[group].where(rows[group] == NONE, rows[group] + (number << 32))
        yield rows


def _time_of_day_s(meta: PlanMeta) -> float:
    """Of the first sample. If it is unknown, this patient teaches nothing true about the hour."""
    origin = datetime.fromisoformat(meta["origin"] or "2000-01-01")
    return 3600 * origin.hour + 60 * origin.minute + origin.second
