"""Figures 1 and 2 of the waveform paper, and ours on its top waveforms."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from forewave.files import File
from forewave.presentation.context import Context
from forewave.presentation.style import (
    BLUE,
    COLUMN_IN,
    GREEN,
    GREY,
    PAGE_IN,
    STATE_COLOURS,
    VERMILION,
    new_figure,
)
from forewave.storage import load_arrays, load_present
from forewave.waveforms.ranking import showcase

TOP, BINS, ELECTRODES = 5, 6, 16


def top_waveforms(study: Context, ranking: list[File]) -> Figure:
    """The waveforms with the highest χ² in each codebook, and how often each occurs."""
    arrays, meta = showcase(ranking)
    _, k, length = arrays["codebooks"].shape
    time_ms = 1000 * np.arange(length) / meta["rate_hz"]
    shares = arrays["contingency"][:, 0] / arrays["contingency"].sum(axis=1)

    figure = new_figure(PAGE_IN, 3.3)
    grid = figure.subplots(2, min(TOP, k), sharex=True, sharey="row", squeeze=False)
    for row, (side, state) in zip(grid, [(1, study.target), (0, "interictal")], strict=True):
        order = np.argsort(-arrays["chi_squared"][side * k : (side + 1) * k], kind="stable")
        for axes, own in zip(row, order, strict=False):
            index = side * k + own
            axes.axhline(0, color=GREY, linestyle=":", linewidth=0.6)
            axes.plot(time_ms, arrays["codebooks"][side, own], color=STATE_COLOURS[state])
            axes.set_title(
                f"No. {index + 1}, χ² = {arrays['chi_squared'][index]:.1f}\n"
                f"{shares[index, 1]:.1%} against {shares[index, 0]:.1%}"
            )
        row[0].set_ylabel(f"{state.capitalize()} codebook\nAmplitude (µV)")
    for axes in grid[-1]:
        axes.set_xlabel("Time (ms)")
    figure.suptitle(f"{meta['patient']}: share of {study.target} against interictal test windows")
    return figure


def cluster_members(study: Context, ranking: list[File]) -> Figure:
    """The target codebook's top waveform, and the closest and farthest windows that it matched."""
    arrays, meta = showcase(ranking)
    _, k, length = arrays["codebooks"].shape
    top, colour = int(arrays["chi_squared"][k:].argmax()), STATE_COLOURS[study.target]
    time_ms = 1000 * np.arange(arrays["windows"].shape[1]) / meta["rate_hz"]

    figure = new_figure(COLUMN_IN, 4.9)
    grid = figure.add_gridspec(4, 2)
    axes = figure.add_subplot(grid[0, :])
    axes.plot(time_ms[:length], arrays["codebooks"][1, top], color=colour)
    axes.axhline(0, color=GREY, linestyle=":", linewidth=0.6)
    axes.set_xlabel("Time (ms)")
    axes.set_title(
        f"{meta['patient']}: {study.target} waveform no. {k + top + 1}, "
        f"χ² = {arrays['chi_squared'][k + top]:.1f}"
    )
    members = zip(arrays["windows"], arrays["shifts"], arrays["distances"], strict=True)
    for place, (window, shift, distance) in enumerate(members):
        column, row = divmod(place, 3)
        axes, match = figure.add_subplot(grid[1 + row, column]), slice(shift, shift + length)
        axes.plot(time_ms, window, color=GREY, linewidth=0.4)
        axes.plot(time_ms[match], window[match], color=colour)
        heading = ("Closest windows\n", "Farthest windows\n")[column] if row == 0 else ""
        axes.set_title(f"{heading}cosine distance {distance:.3f}")
        axes.set_xlabel("Time (ms)" if row == 2 else "")
    figure.supylabel("Amplitude (µV)")
    return figure


def profiles(study: Context, markers: list[File]) -> Figure:
    """For each patient: the folds' top waveforms, their rate around the onset, and their origin."""
    patients = load_present(load_arrays, markers)
    figure = new_figure(PAGE_IN, 0.5 + 1.6 * len(patients))
    if not patients:
        figure.text(0.5, 0.6, "No seizure was held out under the unseen split.", ha="center")
        return figure
    grid = figure.subplots(len(patients), 3, squeeze=False, width_ratios=[1, 1.2, 1.2])
    for (shape, rate, place), (arrays, meta) in zip(grid, patients, strict=True):
        for waveform in arrays["waveforms"]:
            from_peak = np.arange(len(waveform)) - np.nanargmax(np.abs(waveform))
            shape.plot(1000 * from_peak / meta["rate_hz"], waveform, color=VERMILION, linewidth=0.6)
        shape.set(xlabel="Time from the peak (ms)", ylabel="Amplitude (µV)")
        shape.set_title(f"{meta['patient']}: rank 1 of each fold")

        minutes = arrays["from_onset_s"] / 60
        bins = pd.cut(minutes, BINS, labels=False)
        means, times = (pd.DataFrame(x).groupby(bins).mean() for x in (arrays["rate"], minutes))
        for rank, colour, marker in zip(means, (VERMILION, BLUE, GREEN), "os^", strict=False):
            rate.plot(
                times, means[rank], color=colour, marker=marker, ms=2.5, label=f"Rank {rank + 1}"
            )
            rate.axhline(arrays["baseline"][:, rank].mean(), color=colour, linestyle=":")
        rate.set(xlabel="Time from onset (min)", ylabel="Per minute", ylim=(0, None))
        rate.set_title("At held-out seizures (dotted: interictal)")

        patterns = arrays["patterns"]
        shown = np.sort(np.argsort(-np.abs(patterns).mean(axis=0))[:ELECTRODES])
        place.bar(range(len(shown)), patterns[:, shown].mean(axis=0), color=GREY, alpha=0.4)
        place.plot(patterns[:, shown].T, ".", color=VERMILION, markersize=2.5)
        place.set_xticks(range(len(shown)), [meta["channels"][i] for i in shown], rotation=90)
        place.set(ylabel="Relative gain", title="Spatial pattern (dots: folds)")
    figure.legend(*grid[0, 1].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
