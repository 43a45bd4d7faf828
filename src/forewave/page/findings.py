"""What a run found, in a few sentences and one figure. Both are worked out from the scores."""

import math
import re
import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, SubFigure

from forewave import methods
from forewave.errors import NoPatientLeft
from forewave.evaluation.verdicts import LEADS, side
from forewave.presentation.autoencoder.tables import FEATURES
from forewave.presentation.score_rows import SPLITS, compared
from forewave.presentation.style import BLUE, GREEN, GREY, PAGE_IN, VERMILION, new_figure
from forewave.sources.problems import listing

TITLES = {"waveforms": "Waveform learning", "c2spnet": "C²SP-Net", "autoencoder": "AE-CDNN"}
MARKS = {
    "paper": (GREY, "o"),
    "unseen": (VERMILION, "D"),
    "forward": (BLUE, "s"),
    "other_patients": (GREEN, "^"),
}
WHERE = {
    "unseen": "on unseen seizures",
    "forward": "on unseen seizures from the past alone",
    "other_patients": "when trained on other patients",
}
BASELINE = methods.METHODS[methods.BASELINE].title
RIVALS = {LEADS[methods.BASELINE]: "band power", LEADS[methods.CLOCK]: "the clock"}
PANELS_PER_ROW = 5


def sentences(study: str, scores: pd.DataFrame) -> list[str]:
    if scores.empty:
        return [f"No patient has enough data, for the reasons below. {NoPatientLeft.ADVICE}"]
    made = _about_clips(scores) if study == "autoencoder" else _about_seizures(compared(scores))
    return [re.sub(r"(?<=[ (])-(?=\d\.)", "−", sentence) for sentence in made]


def _about_seizures(scores: pd.DataFrame) -> Iterator[str]:
    """Each method under the main held-out split, and then when trained on other patients."""
    splits = [split for split in WHERE if split in set(scores.split)]
    if "unseen" in splits and "forward" in splits:
        splits.remove("forward")
    for split in splits or ["unseen"]:
        for method, own in scores.groupby("method", sort=False):
            paper = _values(own[own.split == "paper"], "mcc")
            held = own[own.split == split]
            mcc = _values(held, "mcc")
            is_clock = _is_clock(own)
            name = "The clock, which sees no EEG" if is_clock else method
            if mcc.empty:
                if split != "other_patients" and len(paper):
                    yield (
                        f"{name}: MCC {paper.mean():z.2f} under the paper's split. It was not "
                        "tested on a held-out seizure, so that may not hold on a new one."
                    )
                continue
            found = f"{mcc.mean():z.2f} {WHERE[split]}"
            if split != "other_patients" and mcc.index.isin(paper.index).all():
                found = f"{paper[mcc.index].mean():z.2f} under the paper's split, and {found}"
            found += f" (mean of {len(mcc)} patients)" * (len(mcc) > 1)
            judged = [] if is_clock else [*_against_chance(held), *_against_baselines(held)]
            yield " ".join([f"{name}: MCC {found}.", *judged])


def _is_clock(scores: pd.DataFrame) -> bool:
    return scores.model.iloc[0] == methods.CLOCK and scores.setting.iloc[0] != methods.OWN


def _values(scores: pd.DataFrame, metric: str) -> pd.Series:
    """One method's metric under one split, by patient."""
    return scores[(scores.metric == metric) & (scores.patients == 0)].set_index("patient").value


def _against_chance(scores: pd.DataFrame) -> Iterator[str]:
    verdicts = _values(scores, "above_chance").reindex(_values(scores, "mcc").index)
    if verdicts.isna().all():
        model = scores.model.iloc[0]
        cure = f": add {model} to the setting evaluation.test_chance" * (model != methods.BASELINE)
        yield f"Not tested against chance{cure}."
        return
    sides = {
        "Above chance": verdicts == 1,
        "Not shown to beat chance": verdicts == 0,
        "Not tested": verdicts.isna(),
    }
    for words, is_so in sides.items():
        if is_so.any():
            yield f"{words}: {listing(verdicts.index[is_so])}."


def _against_baselines(scores: pd.DataFrame) -> Iterator[str]:
    """By the cohort's paired interval, or by the patient's if there is only one."""
    for metric, rival in RIVALS.items():
        leads = scores[scores.metric == metric]
        if leads.empty:
            continue
        lead = leads.iloc[-1 if leads.patients.iloc[-1] > 1 else 0]
        words = {1: "It beats", -1: "It loses to", 0: "It is not shown to differ from"}
        interval = (
            "" if pd.isna(lead.low) else f", 95% interval {lead.low:z.2f} to {lead.high:z.2f}"
        )
        yield f"{words[side(lead.low, lead.high)]} {rival} ({lead.value:+z.2f}{interval})."


def _verdict(baseline: float, ours: float) -> str:
    return "The plain baseline " + (
        "wins" if baseline > ours else "trails" if baseline < ours else "ties"
    )


def _clip_accuracies(scores: pd.DataFrame) -> pd.DataFrame:
    """The methods fitted in the fold, and the paper's encoder at the same sizes."""
    rows = scores[(scores.metric == "accuracy") & (scores.patients == 0)]
    alone = rows.groupby("setting").model.transform("nunique") == 1
    in_fold = rows.setting.isin(rows.setting[rows.split == "in_fold"])
    rows = rows[(alone | (rows.model == "ensemble")) & in_fold]
    method = rows.features.map(FEATURES) + " (" + rows["size"] + ")"
    return rows.assign(method=method + np.where(rows.split == "paper", ", paper's method", ""))


def _about_clips(scores: pd.DataFrame) -> Iterator[str]:
    rows = _clip_accuracies(scores)
    encoder = rows.features == "aecdnn"
    leaky = rows.split == "paper"
    for row in rows[encoder & ~leaky].itertuples():
        paper = rows.value[leaky & (rows.setting == row.setting)].iloc[0]
        yield (
            f"{row.method}: the ensemble's accuracy is {paper:.3f} by the paper's method, and "
            f"{row.value:.3f} when the encoder sees no test clip."
        )
    best = rows[~encoder].nlargest(1, "value").iloc[0]
    verdict = _verdict(best.value, rows.value[encoder & ~leaky].max())
    yield f"{verdict}. The best is {best.method}, with {best.value:.3f}."


def summary(scores: dict[str, pd.DataFrame]) -> Figure:
    """A row of panels for each study: the paper's split, held-out seizures and the baseline."""
    rows = {s: _clip_accuracies(x) if s == "autoencoder" else _mccs(x) for s, x in scores.items()}
    heights = [
        0.9 + 0.16 * len(x) if s == "autoencoder" else _panel_rows(x) * _row_height_in(x) + 0.3
        for s, x in rows.items()
    ]
    figure = new_figure(PAGE_IN, sum(heights) + 0.3)
    panels = figure.subfigures(len(rows), squeeze=False, height_ratios=heights)[:, 0]
    for panel, (study, tested) in zip(panels, rows.items(), strict=True):
        panel.suptitle(TITLES[study], x=0.01, ha="left", weight="bold")
        (_draw_clips if study == "autoencoder" else _draw_seizures)(panel, tested)
    return figure


def _mccs(scores: pd.DataFrame) -> pd.DataFrame:
    return compared(scores[scores.metric == "mcc"])


def _panel_rows(mcc: pd.DataFrame) -> int:
    return math.ceil(mcc.method.nunique() / PANELS_PER_ROW)


def _row_height_in(mcc: pd.DataFrame) -> float:
    return 0.6 + 0.36 * mcc.patient.nunique()


def _draw_seizures(panel: SubFigure, mcc: pd.DataFrame) -> None:
    """A panel for each method."""
    patients = list(mcc.patient.unique())
    titles = mcc.method.unique()
    splits = [split for split in MARKS if split in set(mcc.split)]
    offsets = (np.arange(len(splits)) - (len(splits) - 1) / 2) * 0.75 / len(splits)
    rows = _panel_rows(mcc)
    grid = panel.subplots(rows, math.ceil(len(titles) / rows), sharey=True, squeeze=False)
    limits = np.nanmin([-0.1, *mcc.low, *mcc.value]) - 0.05, 1.05
    for axes, method in zip(grid.flat, titles, strict=False):
        axes.axvline(0, color=GREY, linestyle=":", linewidth=0.6)
        for offset, split in zip(offsets, splits, strict=True):
            colour, marker = MARKS[split]
            tested = mcc[(mcc.method == method) & (mcc.split == split)]
            y = [patients.index(patient) + offset for patient in tested.patient]
            axes.hlines(y, tested.low, tested.high, color=colour, linewidth=0.8)
            axes.plot(tested.value, y, marker, color=colour, markersize=3.5, label=SPLITS[split])
        title = f"{method} (baseline)" if method == BASELINE else method
        axes.set(title=textwrap.fill(title, 16), xlim=limits)
    for axes in grid.flat[len(titles) :]:
        axes.remove()
    grid[0, 0].set_yticks(range(len(patients)), patients)
    grid[0, 0].set_ylim(len(patients) - 0.45, -0.55)
    grid[0, -1].legend(loc="center left", bbox_to_anchor=(1, 0.5), handletextpad=0)
    panel.supxlabel("MCC, with 95% interval")


def _draw_clips(panel: SubFigure, rows: pd.DataFrame) -> None:
    axes = panel.add_subplot(xlabel="Accuracy, with 95% interval")
    axes.hlines(range(len(rows)), rows.low, rows.high, color=GREEN, linewidth=0.8)
    axes.plot(rows.value, range(len(rows)), "o", color=GREEN, markersize=3.5)
    axes.set_yticks(range(len(rows)), rows.method)
    axes.set_ylim(len(rows) - 0.5, -0.5)
