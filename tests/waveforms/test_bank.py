"""The wave bank, against plain versions of its kernels and against planted truths."""

from itertools import combinations

import mne
import numpy as np
import planted
import pytest
from helpers import HOME
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.special import softmax
from sklearn.base import clone
from sklearn.metrics import matthews_corrcoef
from sklearn.model_selection import cross_val_score

from forewave.evaluation.leading_waveforms import scrambled
from forewave.methods.band_power import BandPower
from forewave.sources.simulator import planted_waveform
from forewave.waveforms import WaveBank
from forewave.waveforms._matching import decimate
from forewave.waveforms.portraits import likeness
from forewave.waveforms.regression import fit_regression
from forewave.waveforms.scale import pool, whitening_taps

SEEDS = st.integers(0, 2**32 - 1)


def plain_pools(row, waveforms):
    r = np.array([np.correlate(row.astype(float), waveform) for waveform in waveforms])
    size = 2 * waveforms.shape[1]
    peaks = np.array([r[:, i : i + size].max(axis=1).clip(0) for i in range(0, r.shape[1], size)])
    power = np.mean(r**2, axis=1)
    wins = np.bincount(r.argmax(axis=0), r.max(axis=0).clip(0), len(r))
    ratios = [np.mean(peaks**n, axis=0) ** (2 / n) / power for n in (2, 8)]
    return np.transpose([np.log(power), np.log(ratios[0]), wins / wins.sum(), np.log(ratios[1])])


@given(st.integers(1, 35), st.integers(1, 9), st.integers(2, 30), st.integers(-6, 6), SEEDS)
def test_pooling_equals_the_plain_version(rows, k, length, exponent, seed):
    random = np.random.default_rng(seed)
    samples = length + random.integers(60, 200)
    sources = random.normal(0, 10.0**exponent, (1, rows, samples)).astype(np.float32)
    waveforms = random.normal(size=(k, length)).astype(np.float32)
    ours = pool(sources, waveforms)[0]
    ours[..., 2] **= 2
    np.testing.assert_allclose(ours, [plain_pools(row, waveforms) for row in sources[0]], atol=2e-3)


@given(st.integers(1, 20), st.integers(1, 70), SEEDS)
def test_decimating_equals_scipy(step, size, seed):
    random = np.random.default_rng(seed)
    rows, taps = random.normal(size=(3, 200)), random.normal(size=size)
    theirs = signal.correlate(rows, taps[None], "valid")[:, ::step]
    np.testing.assert_allclose(decimate(rows, taps, step), theirs, atol=1e-4)


@pytest.mark.parametrize("step", [1, 5])
def test_the_filter_whitens(step):
    red = signal.lfilter([1], [1, -0.97], np.random.default_rng(0).normal(size=(40, 4000)))
    power = signal.welch(decimate(red, whitening_taps(red, step), step), nperseg=32, detrend=False)
    assert np.ptp(np.log10(power[1].mean(axis=0)[1:-1])) < 0.15


def test_wide_features_give_the_weights_that_narrow_ones_do():
    """Repeating every feature changes only the way that the regression takes."""
    random = np.random.default_rng(0)
    y = np.arange(60) % 3
    X = (random.normal(size=(60, 10)) + y[:, None] * random.normal(size=10)).astype(np.float32)
    scores = []
    for features in (X, np.tile(X, 20)):
        weights, bias = fit_regression(features, y, np.zeros(features.shape[1], bool))
        scores.append(softmax(features @ weights.T + bias, axis=1))
    np.testing.assert_allclose(*scores, atol=0.02)


@pytest.fixture(scope="module")
def shapes():
    """A fitted bank, and segments that it has not seen."""
    X, y = planted.shape_alone(400, 6, seed=7)
    return WaveBank(planted.RATE_HZ, 0).fit(X[:240], y[:240]), X, y


def test_it_tells_a_waveform_from_its_reverse_where_band_power_cannot(shapes):
    bank, X, y = shapes
    power = BandPower(planted.RATE_HZ).fit(X[:240], y[:240])
    assert matthews_corrcoef(y[240:], bank.predict(X[240:])) > 0.8
    assert abs(matthews_corrcoef(y[240:], power.predict(X[240:]))) < 0.2
    top = bank.leading_[0]
    assert planted.correlation_with_planted(bank.waveforms_[top]) > 0.9
    assert (bank.marks_[top], bank.patterns_[top].argmax()) == (1, 3)
    assert bank.waveforms_[top].max() == pytest.approx(60, rel=0.35)
    for a, b in combinations(bank.leading_, 2):
        assert likeness(bank.waveforms_[a], bank.waveforms_[b]) < 0.8


def test_scrambling_keeps_the_spectrum_and_loses_the_shape(shapes):
    bank, X, y = shapes
    random = np.random.default_rng(0)
    noise = np.array([scrambled(x, random) for x in X[240:]])
    features = BandPower(planted.RATE_HZ).features
    assert np.abs(features(noise) - features(X[240:])).mean() < 0.05
    assert abs(matthews_corrcoef(y[240:], bank.predict(noise))) < 0.25


def test_each_prediction_is_the_sum_of_the_waveforms_contributions(shapes):
    bank, X, _ = shapes
    parts = bank.contributions(X[240:260])
    assert parts.shape == (20, len(set(bank.names_)), 2)
    whole = (bank._features(X[240:260]) - bank.means_) @ bank.weights_[1] + bank.bias_[1]
    np.testing.assert_allclose(parts[..., 1].sum(axis=1) + bank.bias_[1], whole, atol=1e-6)
    np.testing.assert_allclose(bank.decision_function(X[240:260]), whole, atol=1e-6)


def test_occurrences_are_where_the_waveform_was_put(shapes):
    bank = shapes[0]
    X = planted.shape_alone(1, 6, seconds=60, peak=0, seed=7)[0]
    wave = np.outer([0, 0.2, 0.6, 1, 0.6, 0.2], 300 * planted_waveform(planted.RATE_HZ))
    times_s = np.array([3.1, 17.77, 52.5])
    for first in (times_s * planted.RATE_HZ).astype(int):
        X[0, :, first : first + wave.shape[1]] += wave
    found = bank.occurrences(X, bank.leading_[:1], list("ABCDEF"))
    best = found.nlargest(3, "fit").sort_values("onset")
    assert ((best.onset < times_s + 0.05) & (times_s + 0.12 < best.onset + best.duration)).all()
    assert set(best.channel) == {"D"}
    np.testing.assert_allclose(best.amplitude_uv, np.ptp(wave), rtol=0.3)
    assert len(mne.Annotations(found.onset, found.duration, found.description)) == len(found)
    assert set(bank.occurrences(X[..., :2560]).waveform) <= set(bank.names_)
    assert bank.occurrences(0 * X).empty


def test_a_stored_bank_is_the_same(shapes, tmp_path):
    bank, X, _ = shapes
    bank.save(tmp_path / "bank.safetensors")
    again = WaveBank.load(tmp_path / "bank.safetensors")
    np.testing.assert_array_equal(again.predict_proba(X[:5]), bank.predict_proba(X[:5]))
    assert again.occurrences(X[:1]).equals(bank.occurrences(X[:1]))


def rhythms(rate_hz, channels, seconds, classes=2, n=24):
    """Each class has its own rhythm on the first channel."""
    random = np.random.default_rng(0)
    y = np.arange(n) % classes
    time_s = np.arange(round(rate_hz * seconds)) / rate_hz
    X = random.normal(0, 10, (n, channels, len(time_s)))
    cycles = (9 + 7 * y[:, None]) * time_s + random.random((n, 1))
    X[:, : 1 + channels // 8] += 30 * np.sin(2 * np.pi * cycles)[:, None]
    return X, y


@pytest.mark.parametrize(
    ("rate_hz", "channels", "seconds"), [(50, 1, 4), (173.61, 128, 1), (5000, 2, 3), (400, 3, 0.3)]
)
def test_any_rate_and_number_of_channels(rate_hz, channels, seconds):
    X, y = rhythms(rate_hz, channels, seconds, n=40)
    assert WaveBank(rate_hz, 0).fit(X[:24], y[:24]).score(X[24:], y[24:]) > 0.9


def test_it_is_a_scikit_learn_classifier_of_several_classes():
    X, y = rhythms(128, 2, 2, classes=3, n=36)
    X[:, 1] = 0
    names = np.array(["wake", "sleep", "seizure"])[y]
    bank = WaveBank(128, 0, n_waveforms=3)
    assert cross_val_score(bank, X, names, cv=2).min() > 0.9
    first, second = (clone(bank).fit(X.tolist(), names).predict_proba(X) for _ in range(2))
    np.testing.assert_array_equal(first, second)
    np.testing.assert_allclose(first.sum(axis=1), 1)


def test_a_segments_prediction_does_not_depend_on_the_others(shapes):
    bank, X, _ = shapes
    np.testing.assert_allclose(
        bank.predict_proba(X[:9])[4:5], bank.predict_proba(X[4:5]), atol=1e-5
    )


def test_flat_signal_and_two_segments_are_fitted_without_nan():
    assert np.isfinite(
        WaveBank(128).fit(X := np.zeros((20, 2, 512)), [0, 1] * 10).predict_proba(X)
    ).all()
    X, y = rhythms(128, 2, 4, n=2)
    assert WaveBank(128).fit(X, y).predict(X).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda X, y: (X[:, 0], y), r"should be \(segments, channels, samples\)"),
        (lambda X, y: (X[..., :20], y), "Lengthen the segments"),
        (lambda X, y: (X, 0 * y), "only one class"),
        (lambda X, y: (X, y[1:]), "23 labels"),
        (lambda X, y: (np.where(X > 55, np.nan, X), y), "NaN"),
    ],
)
def test_bad_input_is_named(change, cause):
    with pytest.raises(ValueError, match=cause):
        WaveBank(128).fit(*change(*rhythms(128, 2, 2)))


def test_other_channels_are_refused(shapes):
    with pytest.raises(ValueError, match="takes 6"):
        shapes[0].predict(shapes[1][:2, :5])


def test_the_manuals_example_runs():
    page = (HOME / "docs/wave-bank.md").read_text("utf-8")
    names = {}
    exec(page.split("```python")[1].split("```")[0], names)
    assert names["parts"].shape[::2] == (40, 2)
