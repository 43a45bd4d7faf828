import mne
import numpy as np
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from forewave.bands import BANDS, bands_below
from forewave.waveforms import BagOfWaves, BandCSP, logistic_regression
from forewave.waveforms.csp import band_covariances, csp, energy_score

RATE = 512
LABELS = np.arange(40) % 2


def mixed(hz=20, channels=6):
    """Class 1 has a rhythm in one source, and class 0 has it in another."""
    random = np.random.default_rng(0)
    sources = random.normal(size=(40, channels, 8 * RATE))
    rhythm = np.sin(2 * np.pi * hz * np.arange(8 * RATE) / RATE + random.uniform(0, 6, (40, 1)))
    sources[np.arange(40), LABELS] += rhythm
    mixing = random.normal(size=(channels, channels))
    return (mixing @ sources).astype(np.float32), mixing


def cosine(a, b):
    return abs(a @ b) / np.linalg.norm(a) / np.linalg.norm(b)


def test_csp_agrees_with_mne():
    x, mixing = mixed()
    passed = mne.filter.filter_data(
        x.astype(float), RATE, 15, 26, l_trans_bandwidth=1, h_trans_bandwidth=1, verbose="error"
    )
    with mne.use_log_level("error"):
        theirs = mne.decoding.CSP(2, component_order="alternate").fit(passed, LABELS).filters_[:2]
    ours, patterns = csp(band_covariances(x, RATE, ["beta_low"])[:, 0], LABELS)
    exact, _ = csp(passed @ passed.swapaxes(1, 2), LABELS)
    for side in (0, 1):
        assert cosine(exact[side], theirs[side]) > 1 - 1e-8
        assert cosine(ours[side], theirs[side]) > 0.999
        assert cosine(patterns[side], mixing[:, side]) > 0.99


def test_band_covariance_is_the_power_in_the_band():
    x = 10 * np.sin(2 * np.pi * 20.3 * np.arange(5 * RATE) / RATE)[None, None] + 1000
    power = dict(zip(BANDS, band_covariances(x, RATE, list(BANDS)).ravel(), strict=True))
    assert power.pop("beta_low") == pytest.approx(50, rel=0.01)
    assert max(power.values()) < 0.01


@pytest.mark.parametrize(("hz", "band"), [(6, "theta"), (42, "gamma_low"), (150, "hfo")])
def test_the_band_with_the_difference_is_chosen(hz, band):
    assert BandCSP().fit(mixed(hz)[0], LABELS).band_ == band


def test_bands_above_the_original_rate_are_left_out():
    assert bands_below(256) == list(BANDS)[:-1]
    assert "hfo" not in BandCSP(original_rate_hz=400).fit(mixed(150)[0], LABELS).average_precision_


@pytest.mark.parametrize("fault", ["average reference", "repeated", "flat"])
def test_rank_deficient_input_works(fault):
    x, _ = mixed()
    if fault == "average reference":
        x -= x.mean(axis=1, keepdims=True)
    else:
        x[:, 5] = x[:, 0] if fault == "repeated" else 123.4
    model = BandCSP().fit(x, LABELS)
    score = energy_score(band_covariances(x, RATE, [model.band_])[:, 0], model.filters_)
    assert model.band_ == "beta_low"
    assert score[LABELS == 1].min() > score[LABELS == 0].max()


def test_the_steps_compose_into_a_pipeline():
    x, _ = mixed()
    x[LABELS == 1, 0] += 30 * np.sin(2 * np.pi * 9 * np.arange(8 * RATE) / RATE)
    model = make_pipeline(BandCSP(cv=2), BagOfWaves(8, 60, random_state=0), logistic_regression())
    assert cross_val_score(model, x, LABELS, cv=2).mean() > 0.8
