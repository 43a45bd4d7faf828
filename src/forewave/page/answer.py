"""What a run found, in a sentence and a table of verdicts. Both only show the stored scores."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from forewave.errors import NoPatientLeft
from forewave.evaluation.verdicts import COHORT, LEADS, roles, side
from forewave.methods import METHODS
from forewave.page.summary import clip_accuracies
from forewave.presentation.score_rows import compared, is_held_out, main_split
from forewave.sources.problems import listing
from forewave.splits import SPLITS, held_out_splits


class Cell(NamedTuple):
    """`kind` is above, unshown, untested, none or sum."""

    kind: str
    score: str
    words: str


class Row(NamedTuple):
    name: str
    is_patient: bool
    cells: list[Cell]


class Grid(NamedTuple):
    """One split's verdicts, with a column for each of the `methods`."""

    split: str
    methods: list[str]
    rows: list[Row]


def sentences(study: str, scores: pd.DataFrame, target: str | None) -> list[str]:
    if scores.empty:
        return [f"No patient has enough data, for the reasons below. {NoPatientLeft.ADVICE}"]
    if study == "autoencoder":
        return [_about_clips(scores)]
    if not is_held_out(scores).any():
        return [
            "No seizure could be held out, so nothing shows that these scores hold on a new one."
        ]
    split = main_split(scores)
    held = compared(scores[scores.split == split])
    verdicts = held[
        (held.metric == "above_chance") & (held.patients == 0) & (roles(held) != "control")
    ]
    if verdicts.empty:
        return ["No method could be tested against chance, so there is no verdict."]
    passed = verdicts.groupby("patient").value.max()
    verb = "detect" if target == "ictal" else "predict"
    if len(passed) == 1:
        among = "the tested patient"
    else:
        among = f"{passed.sum():g} of the" if passed.any() else "any of the"
        among += f" {len(passed)} tested patients"
    if passed.any():
        return [f"At least one method {verb}s {SPLITS[split].title} better than chance in {among}."]
    return [f"No method is shown to {verb} {SPLITS[split].title} better than chance in {among}."]


def against_baseline(scores: pd.DataFrame, split: str) -> str:
    """By the cohort's paired intervals, or by the patient's if there is only one."""
    baselines = (x for x in METHODS.values() if x.role == "baseline")
    if not (baseline := next((x for x in baselines if LEADS[x.name] in set(scores.metric)), None)):
        return ""
    leads = compared(scores[(scores.split == split) & (scores.metric == LEADS[baseline.name])])
    leads = leads[
        (roles(leads) != "control") & (leads.patients > 0).eq((scores.patients > 0).any())
    ]
    if leads.empty:
        return ""
    sides = [side(lead.low, lead.high) for lead in leads.itertuples()]
    ahead, behind = (
        [x for x, s in zip(leads.method, sides, strict=True) if s == way] for way in (1, -1)
    )
    text = f"Shown to beat {baseline.title.lower()}: {listing(ahead) or 'none'}."
    return text + f" Shown to lose to it: {listing(behind)}." * bool(behind)


def grids(scores: pd.DataFrame, patients: list[str]) -> list[Grid]:
    """A grid for each held-out split, or else the paper's. `patients` may have no score."""
    if scores.empty:
        return []
    scores = compared(scores[scores.metric.isin(["mcc", "above_chance"])])
    titles = list(scores.method.unique())
    names = list(dict.fromkeys([*scores.patient[scores.patients == 0], *patients]))
    splits = held_out_splits(scores.split) or ["paper"]
    return [Grid(split, titles, list(_rows(scores, split, names, titles))) for split in splits]


def _rows(
    scores: pd.DataFrame, split: str, patients: list[str], titles: list[str]
) -> Iterator[Row]:
    def values(split: str, metric: str, is_cohort: bool = False) -> pd.DataFrame:
        rows = scores[(scores.split == split) & (scores.metric == metric)]
        rows = rows[(rows.patients > 0) == is_cohort]
        table = rows.pivot(index="patient", columns="method", values="value")
        return table.reindex([COHORT] if is_cohort else patients, columns=titles)

    mcc = values(split, "mcc")
    above = values(split, "above_chance")
    for patient in patients:
        yield Row(patient, True, list(map(_cell, mcc.loc[patient], above.loc[patient])))
    if len(patients) > 1:
        means = values(split, "mcc", is_cohort=True).iloc[0].fillna(mcc.mean())
        counts = [
            f"{x.sum():g} of {x.count()} above chance" if x.count() else "not tested"
            for _, x in above.items()
        ]
        yield Row(
            COHORT, False, list(map(Cell, ["sum"] * len(titles), map(_number, means), counts))
        )
    if SPLITS[split].holds_out_time:
        means = values("paper", "mcc").where(mcc.notna()).mean()
        yield Row("Mean, split paper", False, [Cell("sum", _number(x), "") for x in means])


def _cell(mcc: float, above_chance: float) -> Cell:
    if pd.isna(mcc):
        return Cell("none", "–", "no score")
    if pd.isna(above_chance):
        return Cell("untested", _number(mcc), "not tested")
    if above_chance:
        return Cell("above", _number(mcc), "above chance")
    return Cell("unshown", _number(mcc), "not shown")


def _number(value: float) -> str:
    return "–" if pd.isna(value) else f"{value:z.2f}".replace("-", "−")


def _about_clips(scores: pd.DataFrame) -> str:
    rows = clip_accuracies(scores)
    is_encoder = rows.features == "aecdnn"
    ours = rows.value[is_encoder & (rows.split != "paper")].max()
    best = rows[~is_encoder].nlargest(1, "value").iloc[0]
    return (
        f"AE-CDNN's features classify {ours:.1%} of the clips correctly when the encoder has "
        f"seen no test clip, and the best plain features, {best.method}, {best.value:.1%}."
    )
