"""Computes how often a predictor that knows nothing would do as well."""

import math

from scipy.stats import binom


def poisson_sensitivity(false_alarms_per_hour: float, period_s: float) -> float:
    """Return the chance that random alarms at this rate catch a seizure (Schelter et al., 2006)."""
    return 1 - math.exp(-false_alarms_per_hour * period_s / 3600)


def warning_sensitivity(time_in_alarm: float, alarm_s: float, horizon_s: float) -> float:
    """Return the chance that random warnings catch a seizure (Snyder et al., 2008).

    They are on for the share `time_in_alarm` of the time. Each lasts `alarm_s`, and must begin at
    least `horizon_s` before the onset.
    """
    if time_in_alarm >= 1:
        return 1
    rate = -math.log(1 - time_in_alarm) / alarm_s
    return 1 - math.exp(-rate * alarm_s + 1 - math.exp(-rate * horizon_s))


def p_value(warned: int, seizures: int, sensitivity: float, tries: int = 1) -> float:
    """Return the chance that a random predictor warns of at least `warned` of the `seizures`.

    It catches each with the chance `sensitivity`, and gets the best of `tries` independent
    attempts.
    """
    return 1 - (1 - float(binom.sf(warned - 1, seizures, sensitivity))) ** tries
