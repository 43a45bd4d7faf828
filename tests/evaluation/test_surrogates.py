"""The test against chance. `make benchmark-chance` has the long version of its calibration."""

from dataclasses import asdict
from functools import partial

import nulls
import numpy as np
import pytest
from helpers import empty_timeline
from scipy.special import expit

from forewave.errors import NotEnoughData
from forewave.evaluation.surrogates import SurrogateTest, sequential_p
from forewave.preprocessing.plan import Protocol, groups_of, plan_segments
from forewave.preprocessing.recorded import all_segments
from forewave.sources.archives import ieeg
from forewave.splits import UnseenSplit

PROTOCOL = Protocol(length_s=300, interictal_segments=150)
ONSETS_H = [30, 32, 33.5, 36, 44, 46, 53, 55, 62, 71]
CLUSTERED = empty_timeline([(0, 130 * 3600)], [(3600 * h, 3600 * h + 60) for h in ONSETS_H])
DETECTION = Protocol("ictal", 0, 5, 0, True, 30, 60, 5, block_s=30)


def judged(timelines, simulate, n):
    """The p-values, MCCs and low ends of `n` patients."""
    rows = []
    for seed in range(n):
        patient = simulate(timelines[seed % len(timelines)], np.random.default_rng(seed))
        rows.append(nulls.judge(*patient, PROTOCOL, UnseenSplit, seed, max_folds=3))
    return np.transpose(rows)


@pytest.mark.slow
@pytest.mark.parametrize("simulate", [partial(nulls.drifting, memory_h=24), nulls.daily])
def test_drift_and_rhythm_fool_the_interval_but_not_the_test(simulate):
    p, _, low = judged([CLUSTERED], simulate, 60)
    assert np.mean(low > 0) > 0.3
    assert (p <= 0.05).sum() <= 7  # a valid test stays within this 99 times in 100


@pytest.mark.slow
def test_it_holds_on_real_seizure_times(real_data):
    annotations = str(real_data("ieeg-org") / "DATA.json")
    timelines = [ieeg.open_outline(name, "", annotations)[0] for name in ieeg.DATASETS]
    p, _, low = judged(timelines, partial(nulls.drifting, memory_h=24), 60)
    assert np.mean(low > 0) > 0.3
    assert (p <= 0.05).sum() <= 7


@pytest.mark.slow
def test_it_finds_a_planted_change():
    p, _, _ = judged([CLUSTERED], partial(nulls.planted, memory_h=24), 10)
    assert (p <= 0.05).sum() >= 7


def test_p_is_no_smaller_than_it_should_be_at_any_level():
    draws = np.random.default_rng(0).normal(size=(20000, 40))
    p = np.array([sequential_p(x[0], x[1:]) for x in draws])
    for level in (0.001, 0.01, 0.05, 0.2, 0.5):
        assert 0.4 * level < np.mean(p <= level) < level + 3 * np.sqrt(level / len(p))


def test_it_stops_early_and_counts_ties_and_failures_against_the_method():
    surrogates = iter([0, 1, np.nan, 0, 2, 1, 5, 5])
    assert sequential_p(1, surrogates) == 4 / 6
    assert list(surrogates) == [5, 5]
    assert sequential_p(1, [0] * 19) == 0.05


def moves(timeline, protocol):
    """The recorded segments, the test, and the sources of its surrogates."""
    plan = plan_segments(timeline, protocol)
    recorded = all_segments(timeline, plan, protocol)
    meta = {"protocol": asdict(protocol), "seizures": list(map(asdict, timeline.seizures))}
    test = SurrogateTest(recorded, meta, [groups_of(plan).to_dict("list")])
    seen = []
    labels = test.compared.label.to_numpy(float)
    test.p_value(labels, lambda sources: seen.append(sources) or 1 - labels, 19, 0)
    return recorded, test, seen


def test_surrogates_keep_the_order_of_time_and_use_no_preictal_signal():
    recorded, _, surrogates = moves(CLUSTERED, PROTOCOL)
    assert len({sources[0] for sources in surrogates}) == 19
    for sources in surrogates:
        assert "preictal" not in set(recorded.state[sources])
        assert np.sum(np.diff(sources) != 1) <= 2 * (len(ONSETS_H) + 1)  # at seizures, and the end


def test_the_hours_after_a_seizure_are_no_control():
    recorded, test, _ = moves(CLUSTERED, PROTOCOL)
    controls_h = recorded.start_s[test.compared.row[~test.compared.label]].to_numpy() / 3600
    since_h = controls_h[:, None] - ONSETS_H
    assert len(controls_h) > 100
    assert not ((since_h > 0) & (since_h < 4)).any()


def test_clips_of_one_state_are_swapped_whole():
    clips = [(start, start + 60) for start in range(0, 600_000, 100_000)]
    recorded, _, surrogates = moves(empty_timeline(clips, clips[::2]), DETECTION)
    for sources in surrogates:
        assert (
            recorded.recording[sources].groupby(recorded.recording.to_numpy()).nunique().max() == 1
        )
        assert sorted(sources) == list(recorded.index)


def test_without_time_to_compare_with_there_is_no_test():
    with pytest.raises(NotEnoughData, match="time to compare it with"):
        moves(empty_timeline([(0, 60)], [(0, 60)]), DETECTION)


def test_a_seizure_that_outlasts_the_calm_time_is_not_tested():
    with pytest.raises(NotEnoughData, match="too little is recorded away from seizures"):
        moves(empty_timeline([(0, 810)], [(60, 810)]), DETECTION)


@pytest.mark.slow
def test_a_few_minutes_of_calm_time_give_no_tiny_p():
    clips = [(start, start + 140) for start in (0, 10_000, 20_000)]
    recorded, test, _ = moves(empty_timeline(clips, [(b - 70, b) for _, b in clips]), DETECTION)
    rows = test.compared.row.to_numpy()
    p = []
    for seed in range(150):
        x = expit(nulls.drift(recorded.start_s.to_numpy(), 0.05, np.random.default_rng(seed))[:, 0])
        p.append(test.p_value(x[rows], lambda sources, x=x: x[sources[rows]], 19, seed))
    assert np.sum(np.array(p) <= 0.005) <= 3


def test_prediction_on_clips_of_one_state_gets_no_test():
    """With clustered seizures, swapping such clips calls pure drift above chance half the time."""
    clips = [(start, start + 3600) for start in range(0, 600_000, 100_000)]
    timeline = empty_timeline(clips, [(end + 300, end + 360) for _, end in clips[1::2]])
    with pytest.raises(NotEnoughData, match="cannot tell prediction from slow drift"):
        moves(timeline, PROTOCOL)
