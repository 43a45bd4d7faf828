import numpy as np
import pytest
import torch
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from forewave.c2spnet.codecs import autocovariance, block_means, linear_decoder, low_pass
from forewave.c2spnet.comparison import Codecs
from forewave.c2spnet.estimators import C2SPNet
from forewave.c2spnet.fidelity import pcc
from forewave.c2spnet.search import refit


def red_noise(windows, samples=64, seed=0):
    noise = np.random.default_rng(seed).normal(0, 10, (windows, 3, samples + 100))
    return lfilter([1], [1, -0.9], noise)[..., 100:].astype(np.float32)


def test_the_autocovariance_is_the_mean_product_at_each_lag():
    x = red_noise(5)
    products = [(x[..., lag:] * x[..., : 64 - lag]).sum() / x.size for lag in range(64)]
    np.testing.assert_allclose(autocovariance([x[:2], x[2:]]), products, atol=1e-3)


@pytest.mark.parametrize("kind", ["gaussian", "binary"])
def test_the_decoder_is_the_regression_of_the_signal_on_its_code(kind):
    random = np.random.default_rng(0)
    matrix = (
        random.normal(size=(16, 64))
        if kind == "gaussian"
        else 1.0 * (random.random((16, 64)) > 0.5)
    )
    lags = 0.9 ** np.arange(64)
    x = random.multivariate_normal(np.zeros(64), toeplitz(lags), 20_000)
    regression = np.linalg.lstsq(x @ matrix.T, x)[0]
    ours = linear_decoder(torch.tensor(matrix).float(), torch.tensor(lags).float()).numpy()
    errors = [np.mean((x @ matrix.T @ decoder - x) ** 2) for decoder in (ours, regression)]
    assert errors[0] == pytest.approx(errors[1], rel=0.01)


def test_the_plain_codecs_keep_what_they_should():
    x = red_noise(2)
    centres = np.arange(16) * 4 + 1.5
    lines = np.interp(np.arange(64), centres, x[0, 0].reshape(16, 4).mean(axis=1))
    np.testing.assert_allclose(block_means(x, 16)[0, 0], lines, atol=1e-4)
    slow, fast = np.cos(np.pi * np.outer([15, 16], np.arange(64) + 0.5) / 64)
    np.testing.assert_allclose(low_pass((slow + fast)[None, None], 16)[0, 0], slow, atol=1e-9)


@pytest.mark.parametrize("ratio", [1 / 2, 1 / 16])
def test_with_few_windows_only_the_shortcut_keeps_up_with_interpolation(ratio, tmp_path):
    x, new, y = red_noise(30, 256), red_noise(40, 256, seed=1), np.arange(30) % 2
    settings = {"ratio": ratio, "reconstruction_weight": 1, "stem": 2, "width": 4, "epochs": 6}
    model = C2SPNet(**settings, batch_size=8).fit(x, y)
    scores = {name: pcc(new, z).mean() for name, z in Codecs(model, x).restore(new).items()}
    assert scores[""] > scores["block_means"]
    assert scores[""] == pytest.approx(scores["linear"], abs=0.005)
    published = C2SPNet(**settings, shortcut=False, slow_matrix=False).fit(x, y)
    assert pcc(new, Codecs(published, x).restore(new)[""]).mean() < scores["block_means"] - 0.1

    model.save(file := tmp_path / "m.safetensors")
    code = model.compress(new)
    np.testing.assert_array_equal(C2SPNet.load(file).reconstruct(code), model.reconstruct(code))
    refit(C2SPNet, x, y, file, "")
    assert C2SPNet.load(file).network_.shortcut.trust == model.network_.shortcut.trust
