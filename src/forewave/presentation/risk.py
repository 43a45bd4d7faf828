"""Draws a model's risk over a patient's time, for the page and for `forewave predict`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from forewave.presentation.style import BLUE, GREY, VERMILION
from forewave.sources.timeline import RecordingMeta


class TimeAxis:
    """Maps seconds to the time axis. Where gaps dwarf the recordings, it cuts them short."""

    def __init__(self, recordings: list[RecordingMeta], unrelated: bool) -> None:
        self.edges = np.ravel([(r["start_s"], r["start_s"] + r["duration_s"]) for r in recordings])
        steps = np.diff(self.edges)
        recorded_s = sum(recording["duration_s"] for recording in recordings)
        squeezed = unrelated or self.edges[-1] - self.edges[0] > 4 * recorded_s
        if squeezed:
            steps[1::2] = np.minimum(steps[1::2], 0.2 * recorded_s / len(recordings))
        unit, seconds = ("h", 3600) if steps.sum() > 7200 else ("min", 60)
        self.places = np.r_[0, np.cumsum(steps)] / seconds
        self.unit_s = seconds
        self.remark = ", with long gaps cut short" * bool(squeezed)
        if unrelated:
            self.remark = ", files side by side in no order"
        self.label = f"Time ({unit}){self.remark}"

    def __call__(self, seconds: Any) -> Any:
        """Return the positions of these times on the axis, in units of `unit_s` seconds."""
        return np.interp(seconds, self.edges, self.places)


def draw_probability(axes: Axes, time: TimeAxis, segments: pd.DataFrame) -> None:
    """Draw each segment's `probability` as a dot at its end time, and label the axes."""
    axes.set(xlabel=time.label, xlim=(0, time.places[-1]))
    axes.set(ylabel="Risk", ylim=(-0.05, 1.2), yticks=[0, 0.5, 1])
    size = 1.5 if len(segments) > 200 else 3
    ends = time(segments.end_s)
    axes.plot(ends, segments.probability, ".", color=GREY, ms=size, alpha=0.6, label="Probability")


def draw_alarms(
    axes: Axes, time: TimeAxis, segments: pd.DataFrame, alarms_s: np.ndarray, period_s: float
) -> None:
    """Draw a marker at each alarm, and the segments' `firing_power` as a line.

    The line breaks at gaps longer than a quarter of `period_s`.
    """
    gaps_s = segments.start_s - segments.end_s.shift()
    breaks = np.flatnonzero(gaps_s > period_s / 4)
    ends = np.insert(time(segments.end_s), breaks, np.nan)
    power = np.insert(segments.firing_power.to_numpy(), breaks, np.nan)
    axes.plot(ends, power, color=BLUE, label="Firing power")
    heights = np.full(len(alarms_s), 1.12)
    axes.plot(time(alarms_s), heights, "v", color=VERMILION, ms=4, label="Alarm")
