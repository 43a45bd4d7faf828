"""One figure of a patient: their time, the model's risk over it, and the effect of cleaning."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from forewave.evaluation.alarm_scores import rule_of
from forewave.evaluation.alarms import spans_of
from forewave.evaluation.tables import method_names
from forewave.preprocessing.steps import NOT_DRAWN, USED
from forewave.presentation.style import BLUE, GREY, ORANGE, PAGE_IN, VERMILION, new_figure
from forewave.storage import Meta


def overview(
    plan: pd.DataFrame,
    meta: Meta,
    spectra: dict[str, np.ndarray],
    predictions: pd.DataFrame | None,
    threshold: float,
) -> Figure:
    """`predictions` are streamed where there are alarms, and otherwise the test segments'."""
    figure = new_figure(PAGE_IN, 2.9)
    axes = figure.subplot_mosaic("TS\nRS", width_ratios=[2.6, 1], height_ratios=[1.1, 1])
    clock = _Clock(meta["recordings"], bool(meta.get("no_clock")))
    _draw_time(axes["T"], plan, meta, clock)
    axes["R"].sharex(axes["T"])
    axes["T"].tick_params(labelbottom=False)
    axes["R"].set(xlabel=clock.label, ylabel="Risk", ylim=(-0.05, 1.2), yticks=[0, 0.5, 1])
    if predictions is None:
        axes["R"].set_title("No seizure was held out, so there is no risk to show")
    else:
        _draw_risk(axes["R"], predictions, meta, threshold, clock)
    for onset in (seizure["onset_s"] for seizure in meta["seizures"]):
        axes["R"].axvline(clock(onset), color="black", linewidth=0.5, linestyle="--")

    axes["S"].set(
        xlabel="Frequency (Hz)", ylabel="Power (dB re 1 µV²/Hz)", title="Interictal spectrum"
    )
    for name, colour in (("before", GREY), ("after", BLUE)):
        if name in spectra:
            axes["S"].plot(
                spectra["hz"],
                10 * np.log10(spectra[name] + 1e-4),
                color=colour,
                linewidth=0.7,
                label=f"{name.capitalize()} cleaning",
            )
            axes["S"].legend()
    return figure


class _Clock:
    """Maps seconds to the time axis. Where gaps dwarf the recordings, it cuts them short."""

    def __init__(self, recordings: list[dict[str, Any]], unrelated: bool) -> None:
        self.edges = np.ravel([(r["start_s"], r["start_s"] + r["duration_s"]) for r in recordings])
        steps, recorded = np.diff(self.edges), sum(r["duration_s"] for r in recordings)
        squeezed = unrelated or self.edges[-1] - self.edges[0] > 4 * recorded
        if squeezed:
            steps[1::2] = np.minimum(steps[1::2], 0.2 * recorded / len(recordings))
        unit, seconds = ("h", 3600) if steps.sum() > 7200 else ("min", 60)
        self.places = np.r_[0, np.cumsum(steps)] / seconds
        how = ", files side by side in no order" if unrelated else ", with long gaps cut short"
        self.label = f"Time ({unit})" + how * bool(squeezed)

    def __call__(self, seconds: Any) -> Any:
        return np.interp(seconds, self.edges, self.places)


def _draw_time(axes: Axes, plan: pd.DataFrame, meta: Meta, clock: _Clock) -> None:
    used, spans = plan.outcome == USED, plan[["start_s", "end_s"]].to_numpy()
    lanes = {
        "Recorded": (clock.edges.reshape(-1, 2), GREY),
        "Seizures": (
            np.reshape([(s["onset_s"], s["end_s"]) for s in meta["seizures"]], (-1, 2)),
            "black",
        ),
        f"Used, {meta['protocol']['target']}": (spans[used & (plan.seizure >= 0)], VERMILION),
        "Used, interictal": (spans[used & (plan.seizure < 0)], BLUE),
        "Rejected": (spans[~used & (plan.outcome != NOT_DRAWN)], ORANGE),
    }
    for lane, (own, colour) in enumerate(lanes.values()):
        bars = [(start, end - start) for start, end in clock(own)]
        axes.broken_barh(bars, (lane - 0.35, 0.7), color=colour, linewidth=0.3 * bool(lane))
    axes.set_yticks(range(len(lanes)), lanes)
    axes.set(ylim=(len(lanes) - 0.5, -0.5), xlim=(0, clock.places[-1]))


def _draw_risk(
    axes: Axes, predictions: pd.DataFrame, meta: Meta, threshold: float, clock: _Clock
) -> None:
    """The study's first model, under the first split that there is."""
    first = predictions.assign(method=method_names(predictions))
    first = first.sort_values("split", ascending=False, kind="stable")
    first = first[(first.model != "band_power") | (first.model == "band_power").all()]
    method, split = first.method.iloc[0], first.split.iloc[0]
    own = first[(first.method == method) & (first.split == split)].sort_values("start_s")
    axes.plot(clock(own.end_s), own.probability, ".", color=GREY, markersize=1.5, alpha=0.5)
    title = f"{method}, {split} split\nProbability (dots)"
    if meta["protocol"]["target"] == "preictal":
        rule, spans, positive = (
            rule_of(meta, threshold),
            spans_of(own),
            own.prediction.to_numpy() == 1,
        )
        breaks = np.flatnonzero(spans[1:, 0] - spans[:-1, 1] > rule.period_s / 4) + 1
        line = (
            np.insert(x, breaks, np.nan)
            for x in (clock(own.end_s), rule.firing_power(spans, positive))
        )
        axes.plot(*line, color=BLUE)
        alarms = rule.alarms(spans, positive)
        axes.plot(clock(alarms), np.full(len(alarms), 1.12), "v", color=VERMILION, markersize=4)
        title += ", firing power (line), alarms (▼)"
    axes.set_title(title, size=7)
