import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forewave.evaluation import random_alarms
from forewave.evaluation.alarm_scores import score_alarms
from forewave.evaluation.alarms import AlarmRule, judge

H, MIN, RULE = 3600, 60, AlarmRule(300, 1800, 0.5)


def test_a_worked_day():
    onsets, alarms = np.array([10 * H, 20 * H]), np.array([1 * H, 5 * H, 9 * H + 40 * MIN])
    edges = [0, *np.ravel([(t - 35 * MIN, t + 30 * MIN) for t in onsets]), 24 * H]
    interictal = np.reshape(edges, (3, 2))
    outcome = judge(alarms, onsets, interictal, np.array([[0, 24 * H]]), RULE)
    np.testing.assert_array_equal(outcome.warning_s, [20 * MIN, np.nan])
    false = outcome.false_alarms.sum()
    assert false / np.diff(interictal).sum() * H == pytest.approx(0.0916, abs=5e-5)
    assert false / outcome.at_risk_s.sum() * H == pytest.approx(0.0968, abs=5e-5)
    assert outcome.time_in_warning == 0.0625
    assert outcome.time_in_alarm == pytest.approx(0.0729, abs=5e-5)


def test_an_alarm_inside_the_horizon_is_too_late():
    day = np.array([[0, 24 * H]])
    assert np.isnan(judge(np.array([H - 299]), np.array([H]), day, day, RULE).warning_s).all()


def test_worked_chances():
    hit = random_alarms.poisson_sensitivity(0.16, 1800)
    assert hit == pytest.approx(0.07688, abs=5e-6)
    values = [
        random_alarms.p_value(2, 5, hit),
        random_alarms.p_value(3, 5, hit),
        random_alarms.p_value(3, 5, hit, 10),
    ]
    assert values == pytest.approx([0.0505, 0.00404, 0.0396], rel=2e-3)
    hit = random_alarms.warning_sensitivity(0.2, 35 * MIN, 5 * MIN)
    assert (hit, random_alarms.p_value(4, 5, hit)) == pytest.approx((0.1745, 0.00399), rel=2e-3)


@given(
    st.lists(st.sampled_from("+-  "), min_size=1, max_size=200).filter(lambda x: set(x) != {" "})
)
def test_alarms_agree_with_a_minute_by_minute_count(minutes):
    """A blank is a gap."""
    expected = []
    for now, mark in enumerate(minutes, 1):
        silent = expected and now < expected[-1] + 12
        if mark != " " and not silent and minutes[max(now - 10, 0) : now].count("+") >= 3:
            expected.append(now)
    recorded = np.flatnonzero(np.array(minutes) != " ")
    spans, positive = MIN * np.c_[recorded, recorded + 1], np.array(minutes)[recorded] == "+"
    assert (AlarmRule(120, 600, 0.3).alarms(spans, positive) / MIN).tolist() == expected


@pytest.mark.parametrize("knows", [True, False])
def test_only_a_model_that_knows_something_beats_chance(knows):
    """Forty isolated half hours, of which every other one is preictal."""
    stretch, minute = np.divmod(np.arange(40 * 30), 30)
    label, start = stretch % 2, stretch * 5 * H + minute * MIN
    stream = pd.DataFrame({"start_s": start, "end_s": start + MIN, "label": label})
    stream["seizure"], stream["block"] = (
        np.where(label, stretch // 2, -1),
        np.where(label, -1, stretch),
    )
    stream["prediction"] = label if knows else 1
    onsets = np.arange(1, 40, 2) * 5 * H + 35 * MIN
    scores = {name: value for name, value, *_ in score_alarms(stream, onsets, RULE)}
    assert (scores["seizures_warned"], scores["warning_time_min"]) == (20, 20)
    assert scores["false_alarms"] == (0 if knows else 20)
    assert (scores["p_by_false_alarms"] < 0.05) == (scores["p_by_time_in_warning"] < 0.05) == knows
