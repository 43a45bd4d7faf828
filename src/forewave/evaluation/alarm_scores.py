"""Alarm metrics of streamed predictions, as rows of the score table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from forewave.evaluation import chance
from forewave.evaluation.alarms import AlarmRule, judge, spans_of
from forewave.evaluation.predictions import KEYS
from forewave.evaluation.scores import COLUMNS, interval, resampling_weights
from forewave.storage import Meta


def rule_of(meta: Meta, threshold: float) -> AlarmRule:
    """A detector has no horizon, and raises its alarm at the first segment that it calls ictal."""
    if (protocol := meta["protocol"])["target"] == "ictal":
        return AlarmRule(0, protocol["length_s"], 1)
    return AlarmRule(protocol["horizon_s"], protocol["preictal_s"], threshold)


def score_stream(stream: pd.DataFrame, meta: Meta, threshold: float, seed: int) -> pd.DataFrame:
    """One patient's rows. A model that failed in any fold has none."""
    onsets = np.array([seizure["onset_s"] for seizure in meta["seizures"]])
    rows = [
        (*key, *row)
        for key, own in stream.groupby(KEYS, sort=False)
        if own.probability.notna().all()
        for row in score_alarms(own.sort_values("start_s"), onsets, rule_of(meta, threshold), seed)
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def score_alarms(
    stream: pd.DataFrame, onsets: np.ndarray, rule: AlarmRule, seed: int = 0
) -> Iterator[tuple[Any, ...]]:
    """(metric, value, low, high) of one model's predictions, in time order.

    Just after a gap no alarm can fire, so that time is not counted as tested. Otherwise a model
    that always says "preictal" would seem to raise few false alarms.
    """
    spans = spans_of(stream)
    alarms = rule.alarms(spans, stream.prediction.to_numpy() == 1)
    able = rule.can_fire(spans, np.ones(len(spans), bool))
    calm, seizures = (
        able & (stream.label == 0).to_numpy(),
        stream.seizure[able & (stream.label == 1)],
    )
    if not (calm.any() and len(seizures)):
        return
    outcome = judge(alarms, onsets[seizures.unique()], spans[calm], spans[able], rule)
    warned, random = ~np.isnan(outcome.warning_s), np.random.default_rng(seed)
    by_block = pd.DataFrame({"false": outcome.false_alarms, "hours": outcome.at_risk_s / 3600})
    by_block = by_block.groupby(stream.block[calm].to_numpy()).sum()
    false, hours = (resampling_weights(len(by_block), random) @ by_block.to_numpy()).T
    rate = false / np.where(hours > 1e-9, hours, np.nan)
    sensitivity = resampling_weights(len(warned), random) @ warned / len(warned)
    yield "alarm_sensitivity", *interval(sensitivity, len(warned))
    yield "false_alarms_per_hour", *interval(rate, len(by_block) if false[0] else 0)

    # No false alarm does not prove a rate of 0: its upper 95% bound is that of three.
    by_rate = chance.poisson_sensitivity(max(false[0], 3) / max(hours[0], 1e-9), rule.period_s)
    by_time = chance.warning_sensitivity(outcome.time_in_alarm, rule.refractory_s, rule.horizon_s)
    plain = {
        "seizures_held_out": stream.seizure[stream.label == 1].nunique(),
        "seizures_tested": len(warned),
        "seizures_warned": warned.sum(),
        "false_alarms": false[0],
        "hours_at_risk": hours[0],
        "time_in_warning": outcome.time_in_warning,
        "warning_time_min": outcome.warning_s[warned].mean() / 60 if warned.any() else np.nan,
        "p_by_false_alarms": chance.p_value(warned.sum(), len(warned), by_rate),
        "p_by_time_in_warning": chance.p_value(warned.sum(), len(warned), by_time),
    }
    yield from ((name, value, np.nan, np.nan) for name, value in plain.items())
