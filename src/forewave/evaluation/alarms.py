"""Turns a stream of predictions into alarms, and measures what those would mean to a patient."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from forewave.config.settings import ProtocolSettings

Spans = np.ndarray
"""(n, 2) starts and ends in seconds, in order and without overlap."""


@dataclass(frozen=True)
class AlarmRule:
    """A rule that turns a stream of predictions into alarms.

    An alarm at t says that a seizure will begin between t + `horizon_s` and `period_s` later.

    It is raised when a share `threshold` of the last `period_s` was called preictal. No other is
    raised until its warning has run out.
    """

    horizon_s: float = 300
    period_s: float = 1800
    threshold: float = 0.5

    @classmethod
    def of(cls, protocol: ProtocolSettings, threshold: float) -> Self:
        """Return the alarm rule for a protocol's horizon and preictal period.

        A detector has no horizon, and fires at the first segment that it calls ictal.
        """
        if protocol["target"] == "ictal":
            return cls(0, protocol["length_s"], 1)
        return cls(protocol["horizon_s"], protocol["preictal_s"], threshold)

    @property
    def refractory_s(self) -> float:
        """Return the seconds after an alarm in which no other can fire: horizon plus period."""
        return self.horizon_s + self.period_s

    def firing_power(self, spans: Spans, positive: np.ndarray) -> np.ndarray:
        """Return, at each span's end, the share of the last `period_s` that was called positive.

        `spans` is (n, 2) in seconds, and `positive` is a mask of (n,). Gaps count as negative.
        """
        ends = spans[:, 1]
        return covered(spans[positive], np.c_[ends - self.period_s, ends]) / self.period_s

    def can_fire(self, spans: Spans, positive: np.ndarray) -> np.ndarray:
        """Return a mask of the spans at whose end the firing power reaches the threshold."""
        return self.firing_power(spans, positive) >= self.threshold - 1e-9

    def alarms(self, spans: Spans, positive: np.ndarray) -> np.ndarray:
        """Return the times in seconds at which alarms fire, at least `refractory_s` apart.

        `spans` is (n, 2) in seconds, and `positive` marks those that were called preictal or ictal.
        """
        times: list[float] = []
        for time in spans[self.can_fire(spans, positive), 1]:
            if not times or time >= times[-1] + self.refractory_s:
                times.append(time)
        return np.array(times)


def spans_of(segments: pd.DataFrame) -> Spans:
    """Return the (start, end) in seconds of segments in time order, as (n, 2) without overlap.

    Time that two segments share goes to the earlier one.
    """
    return np.c_[np.fmax(segments.start_s, segments.end_s.shift()), segments.end_s]


def covered(spans: Spans, windows: Spans) -> np.ndarray:
    """Return how many seconds of each of the `windows`, (n, 2), lie within `spans`."""
    if not len(spans):
        return np.zeros(len(windows))
    total = np.cumsum(spans[:, 1] - spans[:, 0])
    elapsed = np.interp(windows, spans.ravel(), np.c_[np.r_[0, total[:-1]], total].ravel())
    return elapsed[:, 1] - elapsed[:, 0]


@dataclass(frozen=True)
class Outcome:
    """Holds what alarms achieved. Its arrays run over seizures, or over the interictal spans."""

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
    """Match alarms to seizures, and return the warning times, false alarms and time in warning.

    `alarms` and `onsets` are times in seconds. False alarms are counted within the `interictal`
    spans, and the time in warning is a share of the `tested` spans.
    """
    ahead = onsets[:, None] - alarms
    hits = (ahead >= rule.horizon_s - 1e-6) & (ahead <= rule.refractory_s + 1e-6)
    warning = np.where(hits.any(axis=1), np.max(ahead * hits, axis=1, initial=0), np.nan)
    false = np.diff(alarms[~hits.any(axis=0)].searchsorted(interictal, "right"))[:, 0]
    silent = np.c_[alarms, alarms + rule.refractory_s]
    due = np.c_[alarms + rule.horizon_s, alarms + rule.refractory_s]
    at_risk = np.diff(interictal)[:, 0] - covered(silent, interictal)
    shares = (covered(spans, tested).sum() / np.diff(tested).sum() for spans in (due, silent))
    return Outcome(warning, false, at_risk, *shares)
