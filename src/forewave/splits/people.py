"""Defines the split that tests on a patient whom the model has never met."""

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
    """A split with one fold, which trains on other patients and tests on all of this one.

    The others' segments are those before time 0, which is where `before_time_zero` puts them.
    """

    name = "other_patients"

    def folds(self, X: pd.DataFrame) -> list[tuple[TrainTest, pd.DataFrame]]:
        """Return the one fold's (train, test) positions, with the patient's groups."""
        is_tested = (X.start_s >= 0).to_numpy()
        if np.bincount(labels_of(X[~is_tested]), minlength=2).min() < MIN_TRAINING:
            raise self._no_score("the others have too little to train on")
        groups = groups_of(X[is_tested]) if self.groups is None else pd.DataFrame(self.groups)
        return [((np.flatnonzero(~is_tested), np.flatnonzero(is_tested)), groups)]


def person_of(patient: str, same_person: Sequence[Sequence[str]]) -> str:
    """Return one name that is the same for all patient names under which a person was recorded.

    `same_person` has lists of such names, in any letter case. An unlisted patient keeps their name.
    """
    names = {patient.casefold()}
    for _ in same_person:  # lists that share a name are one person too
        for listed in same_person:
            if names & (folded := {name.casefold() for name in listed}):
                names |= folded
    return min(names) if len(names) > 1 else patient


def before_time_zero(
    own: PlanMeta, others: Iterable[tuple[pd.DataFrame, PlanMeta]], each: int
) -> Iterator[pd.DataFrame]:
    """Yield a sample of each other patient's segments, with their times moved to before 0.

    A sample has up to `each` segments of each state, spread over the patient's time. The patients
    lie weeks apart, and keep their true time of day on the clock of the tested patient, whose
    metadata is `own`. Their seizures and blocks get distinct numbers. The index still points to the
    original rows.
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
    """Return the time of day of a patient's first sample in seconds, or 0 if it is unknown.

    A patient with an unknown start thus teaches a model nothing true about the hour.
    """
    origin = datetime.fromisoformat(meta["origin"] or "2000-01-01")
    return 3600 * origin.hour + 60 * origin.minute + origin.second
