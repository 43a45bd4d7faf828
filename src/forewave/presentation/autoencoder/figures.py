"""Draws Figures 1 to 3 of the autoencoder paper."""

import numpy as np
from matplotlib.figure import Figure

from forewave.presentation.autoencoder import Study
from forewave.presentation.autoencoder.results import CLASSIFIERS, COLUMNS, by_size, signed_rank
from forewave.presentation.published import published
from forewave.presentation.style import BLUE, COLUMN_IN, GREY, PAGE_IN, VERMILION, new_figure
from forewave.storage.atomic_files import File


def difference(study: Study, predictions: list[File]) -> Figure:
    """Draw Figure 1: a heat map of our accuracy minus Wen and Zhang's, wherever they give one."""
    ours = by_size(predictions, "accuracy")
    theirs = published("wen_zhang", "table2")
    gaps = (ours[list(CLASSIFIERS)] - theirs).reindex(theirs.index)[list(CLASSIFIERS)]
    figure = new_figure(COLUMN_IN, 3.0)
    axes = figure.add_subplot(xlabel="Classifier", ylabel="Features, m")
    image = axes.imshow(gaps, "RdBu", vmin=-0.5, vmax=0.5, aspect="auto")
    for (row, column), gap in np.ndenumerate(gaps):
        text = "" if np.isnan(gap) else f"{gap:+z.2f}".replace("-", "−")
        colour = "white" if abs(gap) > 0.3 else "black"
        axes.text(column, row, text, ha="center", va="center", size=6, color=colour)
    axes.set_xticks(range(len(CLASSIFIERS)), CLASSIFIERS.values())
    axes.set_yticks(range(len(gaps)), gaps.index)
    label = "Our accuracy less Wen and Zhang's published one on Bonn"
    figure.colorbar(image, location="top", label=label, aspect=35)
    return figure


def trend(study: Study, predictions: list[File]) -> Figure:
    """Draw Figure 2: each classifier's accuracy against the number of features m, with a line.

    The line is a linear regression on m, as in the paper.

    The axis is logarithmic, since m doubles at each step, and so the straight line looks bent.
    """
    ours = by_size(predictions, "accuracy")
    theirs = published("autoencoder", "table2")
    sizes = np.geomspace(ours.index.min(), ours.index.max())
    figure = new_figure(PAGE_IN, 3.4)
    grid = figure.subplots(2, 5, sharex=True, sharey=True)
    for axes, (column, name) in zip(grid.flat, COLUMNS.items(), strict=True):
        axes.plot(ours.index, ours[column], "o", color=BLUE, markersize=3, label="This run")
        if len(ours) > 1:
            line = np.polyfit(ours.index, ours[column], 1)
            axes.plot(sizes, np.polyval(line, sizes), color=BLUE, label="Linear regression on m")
            name += f"\n{100 * line[0]:+z.3f} per 100".replace("-", "−")
        if study.papers_task:
            style = {"color": VERMILION, "markersize": 3.5, "label": "As published"}
            axes.plot(theirs.index, theirs[column], "x", **style)
        axes.set_title(name)
        axes.set_xscale("log", base=2)
        axes.set_xticks(ours.index[::2], ours.index[::2])
    for axes in grid[-1]:
        axes.set_xlabel("Features, m")
    for axes in grid[:, 0]:
        axes.set_ylabel("Accuracy")
    figure.legend(handles=grid[0, 0].lines, loc="outside upper center", ncols=3)
    return figure


def posterior(study: Study, predictions: list[File]) -> Figure:
    """Draw Figure 3: the posterior of the signed-rank test of the ensemble against the RBF SVM.

    The left panel is as in the paper, and the right one has a margin of equivalence.
    """
    accuracy = by_size(predictions, "accuracy")
    figure = new_figure(PAGE_IN, 2.7)
    left, right = figure.subplots(1, 2)
    samples, (better, _, worse) = signed_rank(accuracy, 0)
    left.hist(samples[:, 0], np.linspace(0, 1, 41), density=True, color=BLUE)
    left.axvline(0.5, color=GREY, linestyle=":")
    left.set(xlabel="How often the ensemble beats SVM2", ylabel="Posterior density", xlim=(0, 1))
    left.set_title(f"No margin: P(ensemble better) = {better:.2f}, P(SVM2 better) = {worse:.2f}")

    samples, shares = signed_rank(accuracy, 0.01)
    corners = np.array([[0, 0], [0.5, 0.75**0.5], [1, 0]])
    right.plot(
        *(samples[:4000] @ corners).T, ".", color=BLUE, markersize=1, alpha=0.3, rasterized=True
    )
    right.fill(*corners.T, fill=False, edgecolor=GREY)
    for corner, name, share in zip(
        corners, ("Ensemble better", "Equivalent", "SVM2 better"), shares, strict=True
    ):
        right.plot(*np.c_[corners.mean(0), (corners.sum(0) - corner) / 2], ":", color=GREY)
        right.text(
            corner[0],
            corner[1] + (0.05 if corner[1] else -0.08),
            f"{name}: {share:.2f}",
            ha="center",
        )
    right.set(
        aspect=1, xlim=(-0.3, 1.3), ylim=(-0.12, 1), title="Equivalent within 0.01 of accuracy"
    )
    right.set_axis_off()
    return figure
