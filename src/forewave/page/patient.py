"""One figure of a patient: their time, the model's risk over it, and the effect of cleaning."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from forewave.evaluation.alarm_scores import rule_of
from forewave.evaluation.tables import method_names
from forewave.preprocessing.steps import NOT_DRAWN, USED
from forewave.presentation.risk import TimeAxis, draw_risk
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
    clock = TimeAxis(meta["recordings"], bool(meta.get("no_clock")))
    _draw_time(axes["T"], plan, meta, clock)
    axes["R"].sharex(axes["T"])
    axes["T"].tick_params(labelbottom=False)
    if predictions is None:
        title = "No seizure was held out, so there is no risk to show"
        axes["R"].set(title=title, xlabel=clock.label, yticks=[])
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


def _draw_time(axes: Axes, plan: pd.DataFrame, meta: Meta, clock: TimeAxis) -> None:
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
    axes: Axes, predictions: pd.DataFrame, meta: Meta, threshold: float, clock: TimeAxis
) -> None:
    """The study's first model, under the first split that there is."""
    first = predictions.assign(method=method_names(predictions))
    first = first.sort_values("split", ascending=False, kind="stable")
    first = first[(first.model != "band_power") | (first.model == "band_power").all()]
    method, split = first.method.iloc[0], first.split.iloc[0]
    own = first[(first.method == method) & (first.split == split)].sort_values("start_s")
    has_alarms = meta["protocol"]["target"] == "preictal"
    draw_risk(axes, clock, own, rule_of(meta, threshold) if has_alarms else None)
    key = "Probability (dots)" + ", firing power (line), alarms (▼)" * has_alarms
    axes.set_title(f"{method}, {split} split\n{key}", size=7)
