import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

from forewave.c2spnet import baselines
from forewave.c2spnet.estimators import NETWORKS, C2SPNet, EEGNet, TruongNet
from forewave.c2spnet.fidelity import pcc, psnr_db
from forewave.c2spnet.modules import Predictor
from forewave.storage import save_npz

ESTIMATORS = NETWORKS

RATIOS = [1, 1 / 2, 1 / 4, 1 / 8, 1 / 16]
QUICK = {"epochs": 12, "batch_size": 16, "learning_rate": 3e-3}


def planted(n, seed=0):
    """In class 1, two of four channels share a rhythm."""
    random, y = np.random.default_rng(seed), np.arange(n) % 2
    x = random.normal(size=(n, 4, 128))
    x[y == 1, :2] += 2 * np.sin(np.arange(128) / 2 + random.uniform(0, 7, (n // 2, 1, 1)))
    return (30 * x + 100).astype(np.float32), y


def count(module):
    return sum(weight.numel() for weight in module.parameters())


@pytest.mark.parametrize("ratio", RATIOS)
@pytest.mark.parametrize("shape", [(1, 256), (5, 777), (23, 1280)])
def test_shapes(ratio, shape):
    x = torch.randn(2, *shape)
    for estimator in ESTIMATORS.values():
        assert estimator(ratio=ratio).build(shape)(x).shape == (2, 2)
    joint = C2SPNet(ratio=ratio, reconstruction_weight=1, width=2).build(shape)
    compressed = joint.compress(x)
    assert compressed.shape == (2, shape[0], int(shape[1] * ratio))
    assert joint.reconstructor(compressed).shape == x.shape
    assert len(joint.reconstructor) - 1 == np.log2(1 / ratio) + 1


def test_parameter_counts():
    assert count(baselines.eegnet((23, 5120), 64)) == 6594
    assert count(EEGNet().build((23, 5120))) == 7106
    truong = TruongNet().build((22, 30 * 256))
    assert truong.prepare(torch.randn(1, 22, 30 * 256)).shape == (1, 22, 59, 114)
    assert count(truong) == 114_398
    assert count(Predictor(23, 16, 50)) == pytest.approx(118_000, rel=0.01)
    assert count(C2SPNet(ratio=1 / 16).build((23, 5120)).compress) == 320 * 5120
    assert count(C2SPNet().build((23, 5120)).compress) == 0


@pytest.mark.parametrize("matrix", ["float", "binary"])
def test_gradients_reach_the_matrix_from_both_losses(matrix):
    x, y = map(torch.tensor, planted(8))
    gradients = []
    for weight in (0, 1):
        torch.manual_seed(0)
        network = C2SPNet(ratio=1 / 4, matrix=matrix, reconstruction_weight=weight).build((4, 128))
        network.losses(x, y)[0].backward()
        gradients.append(network.compress.weight.grad)
    assert gradients[0].count_nonzero() == 32 * 128
    assert not torch.allclose(*gradients)


@pytest.mark.slow
def test_the_binary_matrix_is_applied_as_zeros_and_ones():
    x, y = planted(32)
    model = C2SPNet(ratio=1 / 4, matrix="binary", epochs=3, learning_rate=0.5, batch_size=8).fit(
        x, y
    )
    compress = model.network_.compress
    applied = (compress(torch.eye(128)) * 128**0.5).detach()
    assert set(applied.round(decimals=5).unique().tolist()) == {0, 1}
    assert compress.weight.abs().max() == 1
    assert not torch.equal(compress.matrix(), model.build((4, 128)).compress.matrix())


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.slow
def test_each_network_learns_a_planted_signal_and_not_shuffled_labels(name):
    (x, y), (new_x, new_y) = planted(160), planted(400, seed=1)
    model = ESTIMATORS[name](**QUICK)
    model.set_params(**{"stem": 4} if name == "c2spnet" else {"rate_hz": 64})
    assert model.fit(x, y).score(new_x, new_y) > 0.9
    shuffle = np.random.default_rng(0).permutation
    assert abs(model.fit(x, shuffle(y)).score(new_x, shuffle(new_y)) - 0.5) < 0.08


def test_scaling_comes_from_the_training_windows_alone():
    x, y = planted(20)
    x[:4] *= 1000
    scale = C2SPNet(epochs=1).fit(x, y, validation=np.arange(4)).network_.standardise
    np.testing.assert_allclose(scale.mean[:, 0], x[4:].mean(axis=(0, 2)), rtol=1e-5)
    np.testing.assert_allclose(scale.deviation[:, 0], x[4:].std(axis=(0, 2)), rtol=1e-5)


@pytest.mark.parametrize("model", [C2SPNet(reconstruction_weight=1), EEGNet(matrix="rademacher")])
def test_a_saved_model_predicts_the_same(model, tmp_path):
    x, y = planted(20)
    model = clone(model).set_params(ratio=1 / 4, epochs=2).fit(x, y)
    model.save(tmp_path / "m.safetensors")
    loaded = type(model).load(tmp_path / "m.safetensors")
    np.testing.assert_array_equal(loaded.predict_proba(x), model.predict_proba(x))
    assert loaded.history_.equals(model.history_)


def test_the_estimators_work_in_scikit_learn():
    scores = cross_val_score(ESTIMATORS["zhang"](**QUICK), *planted(100), cv=2, scoring="roc_auc")
    assert scores.min() > 0.9


def test_features_agree_with_scipy():
    x = np.random.default_rng(0).normal(size=(1, 3, 512))
    np.testing.assert_allclose(baselines.correlations(torch.tensor(x))[0, 0], np.corrcoef(x[0]))
    theirs = signal.stft(x, nperseg=64, boundary=None)[2][:, :, 1:].swapaxes(2, 3) * 32
    ours = baselines.spectrogram(torch.tensor(x), 64, one_hz_bins=False)
    np.testing.assert_allclose(ours, np.log10(np.abs(theirs)), atol=1e-3)


@given(st.integers(0, 100))
def test_fidelity(seed):
    a, b = np.random.default_rng(seed).normal(size=(2, 2, 3, 50))
    np.testing.assert_allclose(pcc(a, b), stats.pearsonr(a, b, axis=2).statistic.mean(axis=1))
    peak = np.abs(a).max(axis=(1, 2), keepdims=True)
    np.testing.assert_allclose(psnr_db(a, a + peak / 100), 40)


@pytest.mark.slow
def test_a_slow_signal_is_reconstructed_from_an_eighth():
    x = signal.lfilter([1], [1, -0.98], np.random.default_rng(0).normal(size=(120, 2, 128)))
    model = C2SPNet(ratio=1 / 8, reconstruction_weight=1, stem=2, width=4, keep_best=False, **QUICK)
    model.fit(x[:100], np.arange(100) % 2)
    assert pcc(x[100:], model.reconstruct(model.compress(x[100:]))).mean() > 0.7


@pytest.mark.parametrize("matrix", ["float", "binary"])
def test_compressing_with_numpy_equals_the_whole_network(tmp_path, matrix):
    x = np.random.default_rng(0).normal([[5], [-40]], [[10], [90]], (24, 2, 128)).astype(np.float32)
    settings = {"ratio": 1 / 4, "matrix": matrix, "reconstruction_weight": 1, "stem": 2, "width": 2}
    model = C2SPNet(**settings, epochs=2).fit(x, np.arange(24) % 2)
    save_npz(tmp_path / "sensor.npz", model.arrays())
    a = np.load(tmp_path / "sensor.npz")
    assert (a["matrix"].dtype == np.uint8 and a["matrix"].max() == 1) == (matrix == "binary")

    sent = (x - a["mean"]) / a["deviation"] @ a["matrix"].T * a["gain"]
    np.testing.assert_allclose(model.predict_compressed(sent), model.predict_proba(x), atol=1e-5)
    whole = model.reconstruct(model.compress(x))
    np.testing.assert_allclose(model.reconstruct(sent), whole, atol=1e-3)
