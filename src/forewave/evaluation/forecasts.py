"""Turns probabilities into forecasts, and computes the scores that seizure forecasting uses.

At the end of each segment, a forecast gives the probability of an onset within the window that
begins `horizon_s` later and lasts `preictal_s`. The windows thus slide, and all of them count.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from forewave.config.settings import ProtocolSettings
from forewave.evaluation.alarms import covered, spans_of
from forewave.preprocessing.metadata import PlanMeta

MEMORIES = (3, 24, 168, np.inf)
"""How far back the reference's moving averages look, in windows."""
STAGES = (1.5, 4, 12, 36)
"""The borders at which the reference divides the time since a seizure, in windows."""
DAILY_CONCENTRATION = 4
"""The von Mises concentration that spreads an onset over the time of day, by about ±2 h."""
BINS_PER_WINDOW = 12


def onsets_of(meta: PlanMeta) -> np.ndarray:
    """Return a patient's seizure onsets in seconds, sorted."""
    return np.sort([seizure["onset_s"] for seizure in meta["seizures"]])


def outcomes(issued_s: np.ndarray, onsets_s: np.ndarray, protocol: ProtocolSettings) -> np.ndarray:
    """Tell for each forecast time in `issued_s` whether a seizure begins in its window.

    The window opens `horizon_s` later and lasts `preictal_s`. The onsets must be sorted.
    """
    opens_s = issued_s + protocol["horizon_s"]
    closes_s = opens_s + protocol["preictal_s"]
    return onsets_s.searchsorted(closes_s - 1e-6) > onsets_s.searchsorted(opens_s - 1e-6)


def base_rate(segments: pd.DataFrame, onsets_s: np.ndarray, protocol: ProtocolSettings) -> float:
    """Return the share of the segments whose forecast window holds a seizure onset.

    It is smoothed, so that it is never 0 or 1.
    """
    happened = outcomes(segments.end_s.to_numpy(), onsets_s, protocol)
    return (happened.sum() + 0.5) / (len(happened) + 1)


def corrected(probability: np.ndarray, assumed: float, true: float) -> np.ndarray:
    """Rescale probabilities from the `assumed` base rate of seizures to the `true` one."""
    raised = probability * true / assumed
    return raised / (raised + (1 - probability) * (1 - true) / (1 - assumed))


def reference(issued_s: np.ndarray, meta: PlanMeta, rate: float) -> np.ndarray:
    """Return the reference forecast at each of the sorted times, from past seizure times alone.

    The candidates are the training time's base `rate`, moving averages, the rate at that time of
    day, and the rate at that time since a seizure. At each time, the one with the lowest Brier
    score so far is used.
    """
    protocol = meta["protocol"]
    happened = outcomes(issued_s, onsets_of(meta), protocol)
    closed_s = issued_s + protocol["horizon_s"] + protocol["preictal_s"]
    known = closed_s.searchsorted(issued_s, "right")  # how many outcomes, at each time
    candidates = [np.full(len(issued_s), rate), *_from_the_past(issued_s, meta, rate)]
    candidates.append(_since_a_seizure(issued_s, meta, rate, happened, known))
    so_far = [np.r_[0, np.cumsum((forecast - happened) ** 2)][known] for forecast in candidates]
    return np.choose(np.argmin(so_far, axis=0), candidates)


def _since_a_seizure(
    issued_s: np.ndarray, meta: PlanMeta, rate: float, happened: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """Return for each time the past seizure rate at a similar delay after an onset.

    `rate` counts as one window of pseudo-observations.
    """
    protocol = meta["protocol"]
    onsets_s = np.r_[-np.inf, onsets_of(meta)]
    since_s = issued_s - onsets_s[onsets_s.searchsorted(issued_s) - 1]
    stage = np.digitize(since_s / protocol["preictal_s"], STAGES)
    per_window = protocol["preictal_s"] / protocol["length_s"]
    forecast = np.empty(len(issued_s))
    for alike in (stage == each for each in np.unique(stage)):
        hits = np.r_[0, np.cumsum(happened & alike)][known]
        tries = np.r_[0, np.cumsum(alike)][known]
        forecast[alike] = ((hits + rate * per_window) / (tries + per_window))[alike]
    return forecast


def _from_the_past(issued_s: np.ndarray, meta: PlanMeta, rate: float) -> Iterator[np.ndarray]:
    """Yield a forecast from each moving average of past onsets, and one from the time of day.

    Each rests on weighted past onsets over weighted recorded time. `rate` counts as one more onset.
    """
    protocol = meta["protocol"]
    window_s = protocol["preictal_s"]
    bin_s = window_s / BINS_PER_WINDOW
    ended_bins = (issued_s // bin_s).astype(int)
    edges_s = np.arange(ended_bins.max() + 2) * bin_s
    bins = np.c_[edges_s[:-1], edges_s[1:]]
    spans = np.array([(r["start_s"], r["start_s"] + r["duration_s"]) for r in meta["recordings"]])
    past = np.array(
        [np.diff(onsets_of(meta).searchsorted(edges_s)), covered(spans, bins) / window_s]
    )

    ages_s = edges_s[1:] - bin_s / 2
    phases = 2 * np.pi * (ages_s + protocol["horizon_s"] + window_s / 2) / 86400
    kernels = [np.exp(-ages_s / (memory * window_s)) for memory in MEMORIES]
    kernels.append(np.exp(DAILY_CONCENTRATION * (np.cos(phases) - 1)))
    size = 2 * len(ages_s)
    for kernel in kernels:
        # The leading 0 leaves out the bin that is still running.
        sums = np.fft.irfft(np.fft.rfft(past, size) * np.fft.rfft(np.r_[0, kernel], size), size)
        onsets, windows = sums[:, ended_bins]
        yield 1 - np.exp(-(onsets + 1) / (windows - 1 / np.log1p(-rate)))


def score_forecasts(rows: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """Yield (metric, value, NaN, NaN) for one model's forecasts, such as their Brier score.

    The `rows` are in time order, and have `forecast`, `reference` and `outcome`. The Brier skill is
    measured against the reference.
    """
    seconds = np.diff(spans_of(rows))[:, 0]
    ours = np.average((rows.forecast - rows.outcome) ** 2, weights=seconds)
    theirs = np.average((rows.reference - rows.outcome) ** 2, weights=seconds)
    values = {"brier": ours, "brier_skill": 1 - ours / theirs}
    values["forecast_rate"] = np.average(rows.outcome, weights=seconds)
    if rows.outcome.any():
        time_in_warning, sensitivity = warning_curve(rows)
        values["forecast_area"] = np.trapezoid(sensitivity, time_in_warning)
    yield from ((name, value, np.nan, np.nan) for name, value in values.items())


def warning_curve(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return (time in warning, sensitivity) as the threshold on `forecast` falls.

    These are the shares of all windows, and of those with an onset, that are warned of.
    """
    seconds = np.diff(spans_of(rows))[:, 0]
    time = pd.DataFrame({"all": seconds, "with_onset": seconds * rows.outcome.to_numpy()})
    warned = time.groupby(-rows.forecast.to_numpy()).sum().cumsum() / time.sum()
    return np.r_[0, warned["all"]], np.r_[0, warned.with_onset]


def calibration_curve(rows: pd.DataFrame, bins: int = 10) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean forecast and the share of windows with an onset, in bins of equal count."""
    steps = (rows.forecast.rank(method="min") - 1) * bins // len(rows)
    means = rows[["forecast", "outcome"]].groupby(steps).mean()
    return means.forecast.to_numpy(), means.outcome.to_numpy()
