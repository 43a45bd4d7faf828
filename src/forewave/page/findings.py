"""What a run found, in a few sentences and one figure. Both are worked out from the scores."""

import math
import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, SubFigure

from forewave import methods
from forewave.presentation.autoencoder.tables import FEATURES
from forewave.presentation.held_out import SPLITS, compared
from forewave.presentation.style import BLUE, GREEN, GREY, PAGE_IN, VERMILION, new_figure
from forewave.sources.problems import listing

TITLES = {"waveforms": "Waveform learning", "c2spnet": "C²SP-Net", "autoencoder": "AE-CDNN"}
MARKS = {"paper": (GREY, "o"), "unseen": (VERMILION, "D"), "forward": (BLUE, "s")}
BASELINE = methods.METHODS[methods.BASELINE].title
PANELS_PER_ROW = 4
ENOUGH_SEIZURES = 5
"""With fewer, the bootstrap interval of a model that knows nothing excludes 0 too often."""


def sentences(study: str, scores: pd.DataFrame) -> list[str]:
    made = _about_clips(scores) if study == "autoencoder" else _about_seizures(compared(scores))
    return [sentence.replace(" -0.", " −0.") for sentence in made]


def _about_seizures(mcc: pd.DataFrame) -> Iterator[str]:
    """Each sentence compares scores on the same patients."""
    split = "unseen" if (mcc.split == "unseen").any() else "forward"
    paper = mcc[mcc.split == "paper"].set_index("patient")
    held = mcc[mcc.split == split].set_index("patient")
    where = "on unseen seizures" + " from the past alone" * (split == "forward")
    baseline = held.value[held.method == BASELINE]
    for method in paper.method[paper.method != BASELINE].unique():
        before = paper.value[paper.method == method]
        tested = held[held.method == method]
        tested = tested[tested.index.isin(before.index) & tested.index.isin(baseline.index)]
        if tested.empty:
            yield (
                f"{method}: MCC {before.mean():z.2f} under the paper's split. It was not tested on "
                "a held-out seizure, so that may not hold on a new one."
            )
            continue
        n = len(tested)
        rival = baseline[tested.index]
        enough = tested.seizures >= ENOUGH_SEIZURES
        sides = {
            "Above chance": tested.index[enough & (tested.low > 0)],
            "Not shown to beat chance": tested.index[enough & ~(tested.low > 0)],
            "Too few seizures to tell from chance": tested.index[~enough],
        }
        ahead = int((rival.round(2) > tested.value.round(2)).sum())
        yield " ".join(
            [
                f"{method}: MCC {before[tested.index].mean():z.2f} under the paper's split, and",
                f"{tested.value.mean():z.2f} {where}" + f" (mean of {n} patients)" * (n > 1) + ".",
                *(f"{words}: {listing(who)}." for words, who in sides.items() if len(who)),
                _verdict(round(rival.mean(), 2), round(tested.value.mean(), 2)),
                f"with {rival.mean():z.2f}" + f" (higher for {ahead} of {n})" * (n > 1) + ".",
            ]
        )


def _verdict(baseline: float, ours: float) -> str:
    return "The plain baseline " + (
        "wins" if baseline > ours else "trails" if baseline < ours else "ties"
    )


def _clip_accuracies(scores: pd.DataFrame) -> pd.DataFrame:
    """The methods fitted in the fold, and the paper's encoder at the same sizes."""
    rows = scores[scores.metric == "accuracy"]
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
    rows = {
        s: _clip_accuracies(x) if s == "autoencoder" else compared(x) for s, x in scores.items()
    }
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


def _panel_rows(mcc: pd.DataFrame) -> int:
    return math.ceil(mcc.method.nunique() / PANELS_PER_ROW)


def _row_height_in(mcc: pd.DataFrame) -> float:
    return 0.6 + 0.36 * mcc.patient.nunique()


def _draw_seizures(panel: SubFigure, mcc: pd.DataFrame) -> None:
    """A panel for each method, with the baseline last."""
    patients = list(mcc.patient.unique())
    titles = sorted(mcc.method.unique(), key=lambda title: title == BASELINE)
    rows = _panel_rows(mcc)
    grid = panel.subplots(rows, math.ceil(len(titles) / rows), sharey=True, squeeze=False)
    limits = np.nanmin([-0.1, *mcc.low, *mcc.value]) - 0.05, 1.05
    for axes, method in zip(grid.flat, titles, strict=False):
        axes.axvline(0, color=GREY, linestyle=":", linewidth=0.6)
        for offset, (split, (colour, marker)) in zip((-0.25, 0, 0.25), MARKS.items(), strict=True):
            tested = mcc[(mcc.method == method) & (mcc.split == split)]
            y = [patients.index(patient) + offset for patient in tested.patient]
            axes.hlines(y, tested.low, tested.high, color=colour, linewidth=0.8)
            label = SPLITS[split] if (mcc.split == split).any() else None
            axes.plot(tested.value, y, marker, color=colour, markersize=3.5, label=label)
        title = f"{method} (baseline)" if method == BASELINE else method
        axes.set(title=textwrap.fill(title, 24), xlim=limits)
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
