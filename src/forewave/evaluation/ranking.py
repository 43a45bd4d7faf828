"""Ranks methods over a cohort, on the patients that all of them have a score for."""

from collections.abc import Sequence

import pandas as pd

from forewave.evaluation import intervals
from forewave.evaluation.verdicts import baseline_of
from forewave.splits.people import person_of

MEANS = ["mcc", "alarm_sensitivity", "time_in_warning"]


def rank_methods(scores: pd.DataFrame, same_person: Sequence[Sequence[str]] = ()) -> pd.DataFrame:
    """A row for each `model`, by falling mean AUC, from the patients' score rows of one split.

    The leads are mean differences in AUC within each person, with Student's 95% interval.
    """

    def by_patient(metric: str) -> pd.DataFrame:
        own = scores[scores.metric == metric]
        return own.pivot(index="patient", columns="model", values="value")

    areas = by_patient("auroc").dropna()
    people = areas.groupby(lambda patient: person_of(patient, same_person)).mean()
    order = list(people.mean().sort_values(ascending=False, kind="stable").index)
    others = {name: by_patient(name).reindex(areas.index, columns=order) for name in MEANS}
    verdicts = by_patient("above_chance").reindex(areas.index, columns=order)
    baseline = baseline_of(scores)
    rows = []
    for model, following in zip(order, [*order[1:], None], strict=True):
        row = {"model": model, "patients": len(areas)}
        row |= _estimate("auroc", people[model], 0)
        if baseline and model != baseline.name and baseline.name in people:
            row |= _estimate(f"over_{baseline.name}", people[model] - people[baseline.name], -1)
        if following:
            row |= _estimate("over_next", people[model] - people[following], -1)
        row |= {"above_chance": verdicts[model].sum(), "tested": verdicts[model].count()}
        rows.append(row | {name: others[name][model].mean() for name in MEANS})
    ranked = pd.DataFrame(rows)
    return ranked.assign(rank=ranked.auroc.rank(method="min", ascending=False).astype("Int64"))


def _estimate(name: str, values: pd.Series, lowest: float) -> dict[str, float]:
    estimate = pd.Series(intervals.mean(values.to_numpy())).clip(lowest, 1)
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))
