from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.calibration import calibration_curve as sklearn_curve
from sklearn.metrics import brier_score_loss

from forewave.evaluation import forecasts
from forewave.preprocessing.plan import Protocol

PROTOCOL = asdict(Protocol(length_s=300))
DAY_S = 86400
ISSUED_S = np.arange(300, 20 * DAY_S, 300.0)


def rows_of(forecast, outcome, reference):
    starts = 60.0 * np.arange(len(outcome))
    columns = {"forecast": forecast, "outcome": outcome, "reference": reference}
    return pd.DataFrame({"start_s": starts, "end_s": starts + 60, **columns})


def scores(rows):
    return {name: value for name, value, *_ in forecasts.score_forecasts(rows)}


def test_the_worked_example():
    """Five windows at 0.1 with one seizure, and five at 0.6 with three."""
    rows = rows_of(np.repeat([0.1, 0.6], 5), [1, 0, 0, 0, 0, 1, 1, 1, 0, 0], 0.4)
    expected = {"brier": 0.205, "brier_skill": 0.146, "forecast_area": 0.625, "forecast_rate": 0.4}
    assert scores(rows) == pytest.approx(expected, abs=5e-4)
    np.testing.assert_allclose(forecasts.calibration_curve(rows), [[0.1, 0.6], [0.2, 0.6]])
    np.testing.assert_allclose(forecasts.warning_curve(rows), [[0, 0.5, 1], [0, 0.75, 1]])
    assert forecasts.corrected(0.9, 0.5, 0.02) == pytest.approx(0.155, abs=5e-4)


@given(st.integers(0, 1000))
def test_scores_agree_with_scikit_learn(seed):
    random = np.random.default_rng(seed)
    rows = rows_of(random.random(50), np.arange(50) % 4 == 0, 0.3).astype({"outcome": int})
    assert scores(rows)["brier"] == pytest.approx(brier_score_loss(rows.outcome, rows.forecast))
    theirs = sklearn_curve(rows.outcome, rows.forecast, n_bins=10, strategy="quantile")[::-1]
    np.testing.assert_allclose(forecasts.calibration_curve(rows), theirs)


@given(st.lists(st.integers(0, 20000), max_size=5))
def test_an_outcome_is_an_onset_between_the_horizon_and_the_end_of_the_window(onsets):
    issued = np.arange(0, 20000, 100)
    expected = [any(300 <= onset - time < 3900 for onset in onsets) for time in issued]
    assert forecasts.outcomes(issued, np.sort(onsets), PROTOCOL).tolist() == expected


def reference(onsets_s):
    """The forecasts, and their skill against the true rate."""
    recordings = [{"start_s": 0, "duration_s": 20 * DAY_S}]
    seizures = [{"onset_s": onset} for onset in onsets_s]
    meta = {"protocol": PROTOCOL, "recordings": recordings, "seizures": seizures}
    happened = forecasts.outcomes(ISSUED_S, np.sort(onsets_s), PROTOCOL)
    made = forecasts.reference(ISSUED_S, meta, 0.04)
    return made, 1 - np.mean((made - happened) ** 2) / happened.var()


@given(st.lists(st.floats(0, 20 * DAY_S), min_size=1, max_size=9), st.floats(0, 19 * DAY_S))
def test_the_reference_knows_no_future_seizure(onsets_s, further_s):
    past = further_s >= ISSUED_S
    with np.errstate(all="ignore"):
        without, with_it = (reference(x)[0] for x in (onsets_s, [*onsets_s, further_s]))
    np.testing.assert_allclose(without[past], with_it[past], atol=1e-9)


def test_the_reference_learns_a_preferred_hour_and_clusters_but_nothing_from_chance():
    random = np.random.default_rng(0)
    assert reference(np.arange(20) * DAY_S + random.normal(40000, 1800, 20))[1] > 0.05
    bursts = np.add.outer(np.array([2, 9, 15.5]) * DAY_S, np.arange(8) * 4000).ravel()
    assert reference(bursts)[1] > 0.2
    assert abs(reference(random.uniform(0, 20 * DAY_S, 20))[1]) < 0.03
