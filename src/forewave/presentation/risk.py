"""A model's risk over a patient's time, as the page and `forewave predict` both draw it."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from forewave.evaluation.alarms import AlarmRule, spans_of
from forewave.presentation.style import BLUE, GREY, VERMILION


class TimeAxis:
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


def draw_risk(axes: Axes, time: TimeAxis, segments: pd.DataFrame, rule: AlarmRule | None) -> None:
    """Each segment's `probability` at its end and, given a rule, the firing power and alarms."""
    axes.set(xlabel=time.label, xlim=(0, time.places[-1]))
    axes.set(ylabel="Risk", ylim=(-0.05, 1.2), yticks=[0, 0.5, 1])
    ends, size = time(segments.end_s), 1.5 if len(segments) > 200 else 3
    axes.plot(ends, segments.probability, ".", color=GREY, ms=size, alpha=0.6, label="Probability")
    if rule:
        spans, positive = spans_of(segments), segments.probability.to_numpy() > 0.5
        breaks = np.flatnonzero(spans[1:, 0] - spans[:-1, 1] > rule.period_s / 4) + 1
        line = (np.insert(x, breaks, np.nan) for x in (ends, rule.firing_power(spans, positive)))
        axes.plot(*line, color=BLUE, label="Firing power")
        alarms = time(rule.alarms(spans, positive))
        axes.plot(alarms, np.full(len(alarms), 1.12), "v", color=VERMILION, ms=4, label="Alarm")
