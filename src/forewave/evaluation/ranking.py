"""Ranks methods over a cohort, on the patients that all of them have a score for."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from forewave.evaluation import intervals
from forewave.evaluation.verdicts import baseline_of
from forewave.splits.people import person_of

MEANS = ["mcc", "alarm_sensitivity", "time_in_warning"]


def rank_methods(scores: pd.DataFrame, same_person: Sequence[Sequence[str]] = ()) -> pd.DataFrame:
    """Return a row for each `model`, by falling mean `z_chance`, from the patients' score rows.

    The rows must be of one split. If the data allow no test against chance, the order is that of
    the AUC. The leads are mean differences within each person, with Student's 95% interval.
    """

    def by_patient(metric: str) -> pd.DataFrame:
        rows = scores[scores.metric == metric]
        return rows.pivot(index="patient", columns="model", values="value")

    def by_person(values: pd.DataFrame) -> pd.DataFrame:
        return values.groupby(lambda patient: person_of(patient, same_person)).mean()

    areas = by_patient("auroc").dropna()
    evidence = by_patient("z_chance").dropna()
    key = "z_chance" if len(evidence) else "auroc"
    means = by_person(evidence if len(evidence) else areas).mean().reindex(areas.columns)
    order = list(means.sort_values(ascending=False, kind="stable").index)
    others = {name: by_patient(name).reindex(areas.index, columns=order) for name in MEANS}
    verdicts = by_patient("above_chance").reindex(areas.index, columns=order)
    measures = [("auroc", "over", by_person(areas))]
    measures += [("z_chance", "z_over", by_person(evidence))] * bool(len(evidence))
    baseline = baseline_of(scores)
    rows = []
    for model, following in zip(order, [*order[1:], None], strict=True):
        row = {"model": model, "patients": len(areas)}
        rivals = {baseline.name: baseline.name} if baseline else {}
        for name, lead, people in (x for x in measures if model in x[2]):
            row |= _estimate(name, people[model])
            for title, rival in (rivals | {"next": following}).items():
                if rival != model and rival in people:
                    row |= _estimate(f"{lead}_{title}", people[model] - people[rival])
        row |= {"above_chance": verdicts[model].sum(), "tested": verdicts[model].count()}
        rows.append(row | {name: others[name][model].mean() for name in MEANS})
    ranked = pd.DataFrame(rows)
    return ranked.assign(rank=ranked[key].rank(method="min", ascending=False).astype("Int64"))


def _estimate(name: str, values: pd.Series) -> dict[str, float]:
    """Return the mean of people's values and its 95% interval, as `name`, `_low` and `_high`."""
    limits = (None, None) if name.startswith("z_") else (0 if name == "auroc" else -1, 1)
    mean = intervals.lead_in_z if name.startswith("z_over") else intervals.mean
    estimate = np.clip(mean(values.to_numpy()), *limits)
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))
