"""The test against chance. `make benchmark-chance` has the long version of its calibration."""

from dataclasses import replace
from functools import partial
from itertools import product

import judging
import nulls
import numpy as np
import pandas as pd
import pytest
from helpers import empty_timeline
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import pearsonr

from forewave.errors import NotEnoughData
from forewave.evaluation.chance import shifts
from forewave.evaluation.chance.power import simulate_good_predictor
from forewave.evaluation.chance.testing import lead
from forewave.methods.band_power import BandPower
from forewave.methods.date import Date
from forewave.preprocessing.plan import Protocol
from forewave.splits import SPLITS

PROTOCOL = Protocol(length_s=300, interictal_segments=150)
SHORT = replace(PROTOCOL, preictal_s=1800, interictal_before_s=2100, interictal_after_s=1800)
DETECTION = Protocol("ictal", 0, 5, 0, True, 30, 60, 5, block_s=30)
ONSETS_H = [30, 32, 33.5, 42, 50, 52, 61, 75, 88, 101]
CLUSTERED = empty_timeline([(0, 130 * 3600)], [(3600 * h, 3600 * h + 60) for h in ONSETS_H])
UNSEEN = ("unseen",)


@pytest.fixture(scope="module")
def planned():
    return judging.Planned(CLUSTERED, PROTOCOL, UNSEEN)


def judged(kind, protocol, cohorts, splits=UNSEEN):
    return pd.concat(
        judging.judge_cohort(kind, [CLUSTERED], protocol, splits, seed) for seed in range(cohorts)
    )


@pytest.mark.parametrize(
    ("kind", "protocol"),
    [
        (partial(nulls.drifting, memory_h=24), PROTOCOL),
        (nulls.daily, PROTOCOL),
        (nulls.even_recovery, SHORT),
        (nulls.lasting_state, SHORT),
    ],
)
@pytest.mark.slow
def test_drift_a_rhythm_and_recovery_seldom_pass(kind, protocol):
    found = judged(kind, protocol, 2)
    assert (found.p <= 0.05).sum() <= 5  # a valid test stays within this 99 times in 100
    assert found.cohort_p.min() > 0.01


@pytest.mark.slow
def test_a_moderate_effect_passes_in_the_cohort_under_every_split():
    splits = "unseen", "forward", "other_patients"
    found = judged(partial(nulls.planted, size=1.45), PROTOCOL, 1, splits)
    assert found.cohort_p.max() < 0.001


def test_falling_asleep_passes_unless_sleep_is_a_covariate():
    found = judged(partial(nulls.sleep, follows_sleep=True), PROTOCOL, 1, ("other_patients",))
    p = found.groupby("covariate").cohort_p.first()
    assert p[False] < 0.05 < p[True]


def test_the_date_has_a_high_auc_and_no_evidence():
    timeline = replace(CLUSTERED, seizures=nulls.seizures_at(3600 * np.arange(90, 130, 5.0)))
    planned = judging.Planned(timeline, PROTOCOL, UNSEEN)
    outputs = planned.outputs(planned.times_s, "unseen", Date)
    assert planned.auc(outputs, "unseen") > 0.75
    assert planned.tests["unseen"].evidence(outputs[None])[0].p > 0.1


@given(st.lists(st.lists(st.integers(-20, 20), min_size=5, max_size=5), min_size=1, max_size=4))
def test_p_counts_every_combination_of_places(steps):
    """Each seizure has four places on the ring, and then its true one."""
    sums = [sum(combination) for combination in product(*steps)]
    found = shifts._combined(np.array(steps) * shifts.GRID, [4] * len(steps))
    assert found.p == pytest.approx(np.mean(np.array(sums) >= sums[-1]))


def test_the_contrast_is_fishers_z_of_pearsons_correlation():
    values = np.random.default_rng(0).normal(size=30)
    moments = [np.sum(side**power) for power in (1, 2) for side in (values[:20], values[20:])]
    expected = np.arctanh(pearsonr(values, 1.0 * (np.arange(30) >= 20)).statistic)
    assert shifts._contrast(moments, 20, 10, 0) == pytest.approx(expected)


@given(st.floats(0.01, 100), st.floats(-10, 10))
def test_neither_the_scale_nor_the_level_of_an_output_matters(planned, scale, level):
    outputs = np.random.default_rng(0).normal(size=(5, len(planned.times_s)))
    first, second = planned.tests["unseen"].evidence(np.array([outputs, scale * outputs + level]))
    assert second.z == pytest.approx(first.z, abs=0.03)


def test_a_constant_output_is_no_evidence(planned):
    (found,) = planned.tests["unseen"].evidence(np.full((1, 5, len(planned.times_s)), 3.0))
    assert (found.p, found.z) == pytest.approx((1, 0))


def test_only_held_out_calm_time_before_a_seizure_is_compared(planned):
    test = planned.tests["unseen"]
    assert test.seizures == 7  # the others follow within 4 h of the last
    for comparison in test.comparisons:
        before_h = planned.times_s[comparison.before] / 3600
        since_h = before_h[:, None] - ONSETS_H
        assert not ((since_h > 0) & (since_h < 4)).any()
        assert comparison.before.max() < comparison.target.min()
        trained = planned.drawn.start_s[planned.folds["unseen"][comparison.fold].train]
        assert not np.isin(planned.times_s[comparison.before], trained).any()


@pytest.mark.parametrize("late_s", range(5))
def test_a_detectors_seizures_are_all_compared_wherever_in_a_segment_they_begin(late_s):
    seizures = [(onset + late_s, onset + 40) for onset in (300, 600, 900)]
    planned = judging.Planned(empty_timeline([(0, 1000)], seizures), DETECTION, UNSEEN, gap_s=10)
    assert planned.tests["unseen"].seizures == 3


def test_a_short_record_bounds_p_however_strong_the_effect():
    clips = [(start, start + 140) for start in (0, 10_000, 20_000)]
    timeline = empty_timeline(clips, [(end - 70, end) for _, end in clips])
    test = judging.Planned(timeline, DETECTION, UNSEEN, gap_s=10).tests["unseen"]
    noise = np.random.default_rng(0).normal(size=(1, 3, len(test.record.is_target)))
    (found,) = test.evidence(noise + 1000 * test.record.is_target)
    assert 1 / 6**3 < found.p < 0.02  # a comparison fits the calm time about four times


def test_a_detector_on_clips_of_one_state_is_tested_by_their_ranks():
    clips = [(start, start + 60) for start in range(0, 800_000, 100_000)]
    planned = judging.Planned(empty_timeline(clips, clips[::2]), DETECTION, ("other_patients",))
    test = planned.tests["other_patients"]
    right, wrong = test.evidence(np.array([[1.0], [-1.0]])[:, :, None] * test.record.is_target)
    assert 1 / 70 <= right.p < 0.03  # four of eight clips can be chosen in 70 ways
    assert wrong.p == 1


def test_prediction_on_clips_of_one_state_gets_no_test():
    clips = [(start, start + 3600) for start in range(0, 600_000, 100_000)]
    timeline = empty_timeline(clips, [(end + 300, end + 360) for _, end in clips[1::2]])
    with pytest.raises(NotEnoughData, match="cannot tell prediction from slow drift"):
        judging.Planned(timeline, PROTOCOL, UNSEEN)


def test_power_grows_with_the_seizures_compared(planned):
    few = judging.Planned(replace(CLUSTERED, seizures=CLUSTERED.seizures[-2:]), PROTOCOL, UNSEEN)
    powers = [
        np.mean(simulate_good_predictor(x.tests["unseen"], 5, "p")[0] <= 0.05)
        for x in (few, planned)
    ]
    assert 0.05 < powers[0] < powers[1] - 0.2


def test_a_good_method_leads_drift_and_not_its_equal(planned):
    random = np.random.default_rng(0)
    good = nulls.planted(CLUSTERED, random, 0, size=5)
    drifting = nulls.drifting(CLUSTERED, random, 0, memory_h=24)
    inputs = [patient.features(planned.times_s) for patient in (good, good, drifting)]
    outputs = np.array([planned.outputs(X, "unseen", BandPower) for X in inputs])
    ours, equal, drift = planned.tests["unseen"].evidence(outputs)
    assert lead(ours, drift, SPLITS["unseen"])[1] > 0 > lead(ours, equal, SPLITS["unseen"])[1]
