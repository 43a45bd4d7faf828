import numpy as np
import pytest
from helpers import empty_timeline
from hypothesis import assume, given
from hypothesis import strategies as st

from forewave.errors import NotEnoughData
from forewave.preprocessing.plan import Protocol, groups_of, plan_segments
from forewave.splits import BlockedSplit, ForwardSplit, PaperSplit, UnseenSplit


def plan_of(onsets, target="preictal", block_s=100, end=6000):
    timeline = empty_timeline([(0, 2500), (2520, end)], [(t, t + 60) for t in onsets])
    return plan_segments(
        timeline, Protocol(target, 10, 100, 0, True, 110, 0, 10, 4, block_s=block_s)
    )


@given(
    onsets=st.lists(st.integers(0, 58).map(lambda t: 100 * t), min_size=2, max_size=8, unique=True),
    target=st.sampled_from(["preictal", "ictal"]),
    block_s=st.sampled_from([30, 1000]),
    kind=st.sampled_from([UnseenSplit, ForwardSplit]),
    gap_s=st.sampled_from([0, 50]),
    max_folds=st.integers(2, 9),
)
def test_no_sample_is_in_both_training_and_test(onsets, target, block_s, kind, gap_s, max_folds):
    plan = plan_of(onsets, target, block_s)
    try:
        folds = list(kind(gap_s, max_folds).split(plan))
    except NotEnoughData:
        assume(False)
    tested = np.concatenate([test for _, test in folds])
    assert len(set(tested)) == len(tested)
    for train, test in folds:
        a, b = plan.iloc[train], plan.iloc[test]
        after, before = (
            np.subtract.outer(x.start_s.values, y.end_s.values) for x, y in ((a, b), (b, a))
        )
        assert np.maximum(after, before.T).min() >= gap_s
        assert set(a.seizure) & set(b.seizure) <= {-1}
        if kind is ForwardSplit:
            assert a.end_s.max() <= b.start_s.min() - gap_s
        for inner_train, inner_test in BlockedSplit(3).split(a):
            assert sorted([*inner_train, *inner_test]) == list(range(len(a)))
            assert {len(set(a.seizure.iloc[x] >= 0)) for x in (inner_train, inner_test)} == {2}


def test_unseen_tests_everything_once_with_contiguous_interictal_time():
    plan = plan_of([1000, 3000, 5000])
    tests = [plan.iloc[test] for _, test in UnseenSplit(50).split(plan)]
    assert sum(map(len, tests)) == len(plan)
    assert [set(test.seizure) for test in tests] == [{-1, 0}, {-1, 1}, {-1, 2}]
    blocks = np.concatenate([test.block[test.block >= 0] for test in tests])
    assert np.all(np.diff(blocks) >= 0)


def test_rejected_segments_do_not_move_the_folds():
    plan = plan_of([1000, 3000, 5000])
    split, kept = UnseenSplit(50, groups=groups_of(plan)), plan[~plan.block.between(0, 6)]
    assert split.held_out(kept) == split.held_out(plan) != UnseenSplit(50).held_out(kept)


@pytest.mark.parametrize(
    ("split", "onsets", "why"),
    [
        (UnseenSplit(), [1000], "two usable seizures"),
        (ForwardSplit(0), [5820, 5940], "one state only"),
        (ForwardSplit(0), [0, 100], "enough of both states to train on"),
    ],
)
def test_a_split_that_cannot_give_a_number_says_why(split, onsets, why):
    with pytest.raises(NotEnoughData, match=why):
        list(split.split(plan_of(onsets, "ictal")))


def test_the_papers_split_has_the_papers_sizes():
    plan = plan_segments(empty_timeline([(0, 992 * 60)], []), Protocol())
    plan.loc[:228, "seizure"] = 0
    ((_, test),) = PaperSplit(test_size=0.2).split(plan)
    assert plan.seizure[test].value_counts().to_dict() == {-1: 153, 0: 46}


@pytest.mark.parametrize(("seizures", "whole"), [(2, False), (4, True), (5, True)])
def test_validation_takes_about_its_share_and_whole_seizures_if_it_can(seizures, whole):
    plan = plan_of(np.arange(1, seizures + 1) * 1000)
    train, held = (plan.iloc[rows] for rows in UnseenSplit().hold_out(plan, 0.2))
    assert (held.state.value_counts() / plan.state.value_counts()).between(0.15, 0.26).all()
    assert (set(train.seizure) & set(held.seizure) == {-1}) == whole
