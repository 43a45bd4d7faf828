"""What the scores allow one to say. The tables and the page show this, and judge nothing."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from forewave.evaluation import intervals
from forewave.evaluation.scores import COLUMNS, fold_weights
from forewave.methods import METHODS, Method, method_of
from forewave.methods.predictions import IDENTITY, KEYS
from forewave.metrics import confusion, from_confusion
from forewave.preprocessing.recorded import nearest_rows
from forewave.splits import held_out_splits
from forewave.splits.people import person_of

LEVEL = 0.05
COHORT = "Cohort"
"""The `patient` of the rows that sum up all patients."""
LEADS = {name: f"mcc_over_{name}" for name, method in METHODS.items() if method.role}
"""The metric that holds a method's MCC less that of each baseline and control."""
SUMMED = {"seizures", "seizures_held_out", "seizures_tested", "seizures_warned", "false_alarms"}
SUMMED |= {"events", "events_detected", "false_detections", "hours_at_risk", "hours_tested"}
SUMMED |= {"above_chance"}


def against_chance(tests: pd.DataFrame) -> pd.DataFrame:
    """The score rows of all `p_chance` values, with the verdict that each supports.

    Holm's correction runs over a split's patients and methods. So the chance that any of them is
    wrongly called above chance is at most `LEVEL`. Controls are left out of the correction.
    """
    is_claim = roles(tests) != "control"
    corrected = tests.p_chance[is_claim].groupby(tests.split).transform(holm)
    tests = tests.assign(p_chance_corrected=corrected).fillna({"p_chance_corrected": 1.0})
    tests["above_chance"] = (tests.p_chance_corrected <= LEVEL).astype(float)
    return tests.melt(KEYS, var_name="metric").reindex(columns=COLUMNS)


def roles(rows: pd.DataFrame) -> pd.Series:
    """Return the `role` of the method behind each row of scores or predictions."""
    pairs = zip(rows.model, rows.setting, strict=True)
    return pd.Series([method_of(*pair).role for pair in pairs], rows.index, str)


def baseline_of(rows: pd.DataFrame) -> Method | None:
    """Return the baseline among the methods of these scores or predictions, if one was run."""
    methods = rows[["model", "setting"]].drop_duplicates()
    return next((METHODS[name] for name in methods.model[roles(methods) == "baseline"]), None)


def holm(p: Any) -> np.ndarray:
    order = np.argsort(p := np.asarray(p))
    corrected = np.empty(len(p))
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1)


def leads(predictions: pd.DataFrame) -> pd.DataFrame:
    """The score rows of each method's MCC less each baseline's, on the same held-out segments."""
    rows = []
    held_out = predictions[predictions.split.isin(held_out_splits())]
    for _, patient in held_out.groupby(["patient", "split"], sort=False):
        methods = dict(list(patient.groupby(KEYS, sort=False)))
        for key, ours in methods.items():
            for (_, model, setting, _), theirs in methods.items():
                is_rival = method_of(model, setting).role and theirs is not ours
                if is_rival and ours.probability.notna().all():
                    rows += [(*key, LEADS[model], *lead) for lead in _lead(ours, theirs)]
    return pd.DataFrame(rows, columns=COLUMNS)


def _lead(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[intervals.Estimate]:
    """The interval leaves out one fold at a time, as a fold's segments share a model and a drift.

    With fewer than three folds, it leaves out one seizure with the time around it.
    """
    rival = theirs[["start_s", "prediction"]].rename(columns={"prediction": "rival"})
    both = ours.merge(rival, on="start_s").sort_values("start_s")
    if both.label.nunique() < 2:
        return
    part = both.fold.to_numpy()
    if both.fold.nunique() < 3:
        targets = both[both.label == 1]
        part = targets.seizure.to_numpy()[nearest_rows(targets, both)]
    weights = fold_weights(both)
    members = [part == each for each in np.unique(part[weights > 0])]
    scores = []
    for calls in (both.prediction, both.rival):
        counts = np.array([confusion(both.label[m], calls[m], weights[m]) for m in members])
        total = counts.sum(axis=0)
        scores.append(from_confusion(np.vstack([total, total - counts]))["mcc"])
    differences = scores[0] - scores[1]
    least_error = 1 / np.sqrt(len(both))  # that of an MCC, if the segments were independent
    yield tuple(np.clip(intervals.jackknife(differences[0], differences[1:], least_error), -2, 2))


def side(low: float, high: float) -> int:
    """1 if a lead's interval shows that the method is ahead, -1 if behind, and otherwise 0."""
    return int(low > 0) - int(high < 0)


def cohort(scores: pd.DataFrame, same_person: Sequence[Sequence[str]] = ()) -> pd.DataFrame:
    """Score rows for all patients together, with the number of `patients` behind each.

    Counts are summed. The rest are means over people, and MCCs have an interval.
    """
    scores = scores[scores.value.notna() & ~scores.metric.str.startswith("p_")]
    people = scores.patient.map(lambda patient: person_of(patient, same_person))
    rows = []
    for _, group in scores.groupby(["model", "setting", "split", "metric"], sort=False):
        row = group.iloc[0].to_dict() | {"patient": COHORT, "patients": len(group)}
        value, low, high = intervals.mean(group.value.groupby(people).mean().to_numpy())
        if row["metric"] in SUMMED:
            value = group.value.sum()
        limit = 1 if row["metric"] == "mcc" else 2 if row["metric"] in LEADS.values() else np.nan
        low, high = np.clip([low, high], -limit, limit)
        rows.append(row | {"value": value, "low": low, "high": high})
    return pd.DataFrame(rows, columns=list(dict.fromkeys([*COLUMNS, *IDENTITY, "patients"])))
