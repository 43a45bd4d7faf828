import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from forewave.evaluation.scores import score
from forewave.metrics import from_confusion


def predictions(labels, groups, probability):
    return pd.DataFrame(
        {"label": labels, "probability": probability, "prediction": (probability > 0.5).astype(int)}
        | {"start_s": 0, "end_s": 20, "pcc": probability}
        | {"seizure": np.where(labels, groups, -1), "block": np.where(labels, -1, groups)}
    )


def test_the_waveform_papers_best_row_follows_from_its_counts():
    values = from_confusion([150, 3, 8, 38])
    ours = [values[name] for name in ("mcc", "precision", "sensitivity")]
    assert ours == pytest.approx([0.841, 0.927, 0.826], abs=5e-4)


@given(st.integers(0, 1000))
def test_scores_agree_with_scikit_learn(seed):
    random = np.random.default_rng(seed)
    y, p = np.arange(30) % 3 == 0, random.integers(0, 11, 30) / 10
    ours = {row[0]: row[1] for row in score(predictions(y, random.integers(4, size=30), p))}
    assert 1 <= ours.pop("seizures") <= 4
    assert ours == pytest.approx(
        {
            "mcc": metrics.matthews_corrcoef(y, p > 0.5),
            "accuracy": metrics.accuracy_score(y, p > 0.5),
            "balanced_accuracy": metrics.balanced_accuracy_score(y, p > 0.5),
            "precision": metrics.precision_score(y, p > 0.5),
            "sensitivity": metrics.recall_score(y, p > 0.5),
            "specificity": metrics.recall_score(~y, p <= 0.5),
            "f_measure": metrics.f1_score(y, p > 0.5),
            "false_positive_share": np.mean(p[~y] > 0.5),
            "false_windows_per_hour": 180 * np.mean(p[~y] > 0.5),
            "pcc": p.mean(),
            "auroc": metrics.roc_auc_score(y, p),
        }
    )


def test_intervals_resample_seizures_and_not_windows():
    """Two of four seizures are found. More windows of the same four tell us nothing new."""
    for windows in (2, 500):
        labels, groups = np.repeat([0, 1], 4 * windows), np.repeat(np.arange(8), windows)
        scores = {row[0]: row[1:] for row in score(predictions(labels, groups, 1.0 * (groups > 5)))}
        assert scores["sensitivity"] == (0.5, 0, 1)


def test_one_seizure_gives_no_interval():
    labels = np.array([0, 0, 1, 1])
    assert np.isnan(score(predictions(labels, np.array([0, 1, 2, 2]), 1.0 * labels))[0][2:]).all()


def forward(*folds):
    """From each fold's (interictal probabilities, preictal probabilities)."""
    frames = []
    for fold, (zeros, ones) in enumerate(folds):
        labels = np.repeat([0, 1], [len(zeros), len(ones)])
        frames.append(predictions(labels, fold, np.r_[zeros, ones]).assign(fold=fold))
    return pd.concat(frames).assign(split="forward")


def values(frame):
    return {row[0]: row[1] for row in score(frame)}


def test_forward_folds_that_drift_as_a_whole_show_no_skill():
    frame = forward(([0.1] * 90, [0.1] * 10), ([0.9] * 10, [0.9] * 30), ([], [0.9] * 50))
    assert values(frame.assign(split="unseen"))["mcc"] > 0.7
    within = values(frame)
    assert [within[name] for name in ("mcc", "auroc", "seizures")] == pytest.approx([0, 0.5, 2])


@given(st.integers(0, 1000))
def test_forward_scores_are_the_folds_own_with_the_weights_of_mantel_and_haenszel(seed):
    random = np.random.default_rng(seed)
    sizes = random.integers(1, 9, (3, 2))
    frame = forward(*[(random.random(a), random.random(b)) for a, b in sizes])
    ours = values(frame)
    peers = {
        "auroc": lambda x: metrics.roc_auc_score(x.label, x.probability),
        "balanced_accuracy": lambda x: metrics.balanced_accuracy_score(x.label, x.prediction),
    }
    for name, peer in peers.items():
        each = [peer(fold) for _, fold in frame.groupby("fold")]
        assert ours[name] == pytest.approx(np.average(each, weights=sizes.prod(1) / sizes.sum(1)))
