"""From a stream of predictions to alarms, and from alarms to what a patient would notice."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from forewave.config.settings import ProtocolSettings

Spans = np.ndarray
"""(n, 2) starts and ends in seconds, in order and without overlap."""


@dataclass(frozen=True)
class AlarmRule:
    """An alarm at t says that a seizure will begin between t + `horizon_s` and `period_s` later.

    It is raised when a share `threshold` of the last `period_s` was called preictal, and is then
    silent until its warning has run out.
    """

    horizon_s: float = 300
    period_s: float = 1800
    threshold: float = 0.5

    @classmethod
    def of(cls, protocol: ProtocolSettings, threshold: float) -> Self:
        """A detector has no horizon, and fires at the first segment that it calls ictal."""
        if protocol["target"] == "ictal":
            return cls(0, protocol["length_s"], 1)
        return cls(protocol["horizon_s"], protocol["preictal_s"], threshold)

    @property
    def refractory_s(self) -> float:
        return self.horizon_s + self.period_s

    def firing_power(self, spans: Spans, positive: np.ndarray) -> np.ndarray:
        """At each span's end, the positive share of the last period. Gaps count as 0."""
        ends = spans[:, 1]
        return covered(spans[positive], np.c_[ends - self.period_s, ends]) / self.period_s

    def can_fire(self, spans: Spans, positive: np.ndarray) -> np.ndarray:
        return self.firing_power(spans, positive) >= self.threshold - 1e-9

    def alarms(self, spans: Spans, positive: np.ndarray) -> np.ndarray:
        """Alarm times in seconds."""
        times: list[float] = []
        for time in spans[self.can_fire(spans, positive), 1]:
            if not times or time >= times[-1] + self.refractory_s:
                times.append(time)
        return np.array(times)


def spans_of(segments: pd.DataFrame) -> Spans:
    """The time that each segment, in order, adds to those before it."""
    return np.c_[np.fmax(segments.start_s, segments.end_s.shift()), segments.end_s]


def covered(spans: Spans, windows: Spans) -> np.ndarray:
    """How many seconds of each window lie within `spans`."""
    if not len(spans):
        return np.zeros(len(windows))
    total = np.cumsum(spans[:, 1] - spans[:, 0])
    elapsed = np.interp(windows, spans.ravel(), np.c_[np.r_[0, total[:-1]], total].ravel())
    return elapsed[:, 1] - elapsed[:, 0]


@dataclass(frozen=True)
class Outcome:
    """What alarms achieved. Arrays run over seizures, or over the interictal spans."""

    warning_s: np.ndarray
    """How long before each seizure its alarm came, or NaN."""
    false_alarms: np.ndarray
    at_risk_s: np.ndarray
    """Time outside refractory periods, in which a false alarm could have been raised."""
    time_in_warning: float
    """The share of tested time in which a seizure was due, which leaves out the horizon."""
    time_in_alarm: float
    """The same, with the horizon."""


def judge(
    alarms: np.ndarray, onsets: np.ndarray, interictal: Spans, tested: Spans, rule: AlarmRule
) -> Outcome:
    ahead = onsets[:, None] - alarms
    hits = (ahead >= rule.horizon_s - 1e-6) & (ahead <= rule.refractory_s + 1e-6)
    warning = np.where(hits.any(axis=1), np.max(ahead * hits, axis=1, initial=0), np.nan)
    false = np.diff(alarms[~hits.any(axis=0)].searchsorted(interictal, "right"))[:, 0]
    silent = np.c_[alarms, alarms + rule.refractory_s]
    due = np.c_[alarms + rule.horizon_s, alarms + rule.refractory_s]
    at_risk = np.diff(interictal)[:, 0] - covered(silent, interictal)
    shares = (covered(spans, tested).sum() / np.diff(tested).sum() for spans in (due, silent))
    return Outcome(warning, false, at_risk, *shares)
