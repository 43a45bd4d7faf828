import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.ensemble import VotingClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler

from forewave.autoencoder import encoding
from forewave.autoencoder.ensemble import classifiers, predict_all, vote
from forewave.autoencoder.network import AECDNN, Autoencoder
from forewave.autoencoder.task import ClipTask
from forewave.preprocessing.clip_sets import store_clips
from forewave.presentation.autoencoder.results import fold_means, signed_rank
from forewave.presentation.published import published

TASK = {"classes": "AB/CDE", "n_splits": 5, "seed": 0}


@pytest.fixture
def clips(tmp_path):
    store_clips(tmp_path / "c.parquet", "simulator", {"clips": 20, "samples": 257, "seed": 0})
    return tmp_path / "c.parquet"


@pytest.mark.parametrize("m", [2, 32, 256])
def test_parameter_count(m):
    assert sum(p.numel() for p in Autoencoder(4097, m, "l1").parameters()) == 27_969 + 65_537 * m


def test_the_losses():
    x = torch.tensor([[0.25] * 8, [1.0] * 8])
    for loss, expected in (("l1", (0.25 + 0.5) / 2), ("l2", (1 + 0.5) / 2)):
        network = Autoencoder(8, 2, loss)
        torch.nn.init.zeros_(network.up[-1].weight)  # so that the output is 0.5 throughout
        assert network.losses(x, None)[0].item() == pytest.approx(expected)


@pytest.mark.slow
def test_the_transformer_learns_features_that_separate_the_classes(clips):
    data = ClipTask(clips, **TASK)
    _, train, test, _ = data.folds[0]
    model = make_pipeline(AECDNN(m=16, epochs=15, batch_size=8), classifiers(0)["knn"])
    assert (
        model.fit(data.signals[train], data.labels[train]).score(
            data.signals[test], data.labels[test]
        )
        > 0.85
    )
    assert model[0].history_.validation_loss.min() < 0.9 * model[0].history_.validation_loss[0]


def test_a_tie_goes_to_class_0():
    probabilities = np.array([[0.9, 0.6, 0.5]] * 4 + [[0.4, 0.6, 0.9]] + [[0.4, 0, 0]] * 3)
    assert (vote(probabilities) > 0.5).tolist() == [False, True, False]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_vote_agrees_with_scikit_learn():
    x = np.random.default_rng(0).normal(size=(300, 3))
    y = (x[:, 0] + x[:, 2] > 0).astype(int)[:100]
    theirs = make_pipeline(MinMaxScaler(), VotingClassifier(list(classifiers(0).items())))
    ours = predict_all(x[:100, :2], y, x[100:, :2], 0)["ensemble"]
    assert 0.5 in ours
    np.testing.assert_array_equal(ours > 0.5, theirs.fit(x[:100, :2], y).predict(x[100:, :2]))


def test_with_only_dead_features_the_larger_class_wins():
    said = predict_all(np.zeros((5, 2)), np.array([0, 0, 1, 1, 1]), np.zeros((2, 2)), 0)
    assert all((probability > 0.5).all() for probability in said.values())


def test_metrics_agree_with_the_papers_first_row():
    """k-NN at m = 2 has TP 209, FN 91, TN 130 and FP 70."""
    said = np.repeat([1, 0, 0, 1], [209, 91, 130, 70])
    frame = pd.DataFrame({"label": np.repeat([1, 0], [300, 200]), "prediction": said})
    frame = frame.assign(setting="s", model="knn", fold=0, probability=said)
    expected = {"accuracy": 0.678, "precision": 0.75, "specificity": 0.65, "sensitivity": 0.697}
    expected |= {"f_measure": 0.721, "balanced_accuracy": 0.673, "auroc": 0.673}
    assert {name: fold_means(frame, name).squeeze() for name in expected} == pytest.approx(
        expected, abs=0.0015
    )


def test_the_signed_rank_test_of_the_published_accuracies():
    table = published("autoencoder", "table2")
    assert signed_rank(table.assign(svm_rbf=table.ensemble), 0)[1].tolist() == [0.5, 0, 0.5]
    assert signed_rank(table, 0)[1] == pytest.approx([0.55, 0, 0.45], abs=0.02)
    assert signed_rank(table, 0.01)[1] == pytest.approx([0.43, 0.47, 0.10], abs=0.02)


@pytest.mark.parametrize("keep_best", [True, False])
@pytest.mark.slow
def test_no_test_clip_reaches_fit_in_the_fold(clips, tmp_path, monkeypatch, keep_best):
    seen, fit = [], AECDNN.fit
    monkeypatch.setattr(AECDNN, "fit", lambda self, X, *rest: seen.append(X) or fit(self, X, *rest))
    for fold in (3, None):
        outputs = tmp_path / "m.safetensors", tmp_path / "f.safetensors"
        encoding.encode(clips, *outputs, TASK, 2, fold, {"epochs": 1, "keep_best": keep_best})
    data = ClipTask(clips, **TASK)
    tested = {clip.tobytes() for clip in data.signals[data.folds[3].test]}
    in_fold, paper = ({clip.tobytes() for clip in X} & tested for X in seen)
    assert not in_fold
    assert len(paper) > 10


def test_the_sets_of_each_class_are_a_setting(clips):
    task = ClipTask(clips, "AD/E", 5, 0)
    assert task.rows.tolist() == [*range(20), *range(60, 100)]
    assert all(np.bincount(task.labels[fold.test]).tolist() == [8, 4] for fold in task.folds)


def test_centring_keeps_features_alive(clips):
    x = ClipTask(clips, **TASK).signals
    models = (AECDNN(epochs=3, batch_size=8, centre=centre).fit(x) for centre in (False, True))
    plain, centred = (np.mean(np.ptp(model.transform(x), axis=0) == 0) for model in models)
    assert centred < 0.1 < plain
