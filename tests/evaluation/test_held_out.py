import numpy as np
import pytest
from helpers import HOME, empty_timeline
from hypothesis import assume, given
from hypothesis import strategies as st

from forewave.config.planned_run import Run
from forewave.errors import NotEnoughData
from forewave.preprocessing.plan import Protocol, groups_of, plan_segments
from forewave.sources.archives import chbmit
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


def test_unseen_tests_everything_once_with_the_interictal_time_that_is_nearest():
    plan = plan_of([1000, 3000, 5000])
    tests = [plan.iloc[test] for _, test in UnseenSplit(50).split(plan)]
    assert sum(map(len, tests)) == len(plan)
    assert [set(test.seizure) for test in tests] == [{-1, 0}, {-1, 1}, {-1, 2}]
    blocks = np.concatenate([test.block[test.block >= 0] for test in tests])
    assert np.all(np.diff(blocks) >= 0)
    assert [test.start_s.max() for test in tests[:2]] == pytest.approx([1940, 3940], abs=60)


def share_lost(plan, folds):
    """For each fold, how much of the other seizures' time its gap takes from training."""
    is_target = (plan.seizure >= 0).to_numpy()
    return [1 - is_target[a].sum() / (is_target.sum() - is_target[b].sum()) for a, b in folds]


def test_the_gap_spares_other_seizures_when_they_come_early():
    plan = plan_of([500, 1100, 1700])
    assert share_lost(plan, UnseenSplit(150).split(plan)) == [0, 0, 0]


def test_no_fold_takes_the_interictal_time_that_it_needs_for_training():
    plan = plan_of([5500, 5700, 5940])
    folds = list(UnseenSplit(20).split(plan))
    assert len(folds) == 3
    for train, _ in folds:
        assert (plan.seizure[train] < 0).sum() > 0.3 * (plan.seizure < 0).sum()


def test_on_the_real_chbmit_timelines_no_fold_is_lost_or_starved(real_data):
    protocol = Protocol(**Run({"preset": "paper"}, HOME).config["c2spnet"]["protocol"])
    for patient in chbmit.USUAL:
        plan = plan_segments(chbmit.open_outline(patient, real_data("chbmit"))[0], protocol)
        folds = list(UnseenSplit().split(plan))
        assert len(folds) == plan.seizure.nunique() - 1
        assert max(share_lost(plan, folds)) < 0.1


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


@pytest.mark.parametrize("seizures", [1, 2, 3, 5])
def test_validation_takes_whole_seizures_if_there_are_several(seizures):
    plan = plan_of(np.arange(1, seizures + 1) * 1000)
    train, held = (plan.iloc[rows] for rows in UnseenSplit().hold_out(plan, 0.2))
    shares = held.state.value_counts() / plan.state.value_counts()
    assert shares.interictal == pytest.approx(0.2, abs=0.03)
    assert shares.preictal == pytest.approx(1 / seizures if seizures > 1 else 0.2, abs=0.03)
    assert (set(train.seizure) & set(held.seizure) == {-1}) == (seizures > 1)
