import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from forewave.methods.band_power import BandPower
from forewave.methods.riemann import Riemann

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
Y = np.arange(60) % 2


def coupled(channels, samples=256, seed=0):
    """Under label 1 the first two channels correlate, while no channel's spectrum changes."""
    X = np.random.default_rng(seed).normal(0, 30, (len(Y), channels, samples))
    X[Y == 1, 1] = 0.9 * X[Y == 1, 0] + np.sqrt(1 - 0.9**2) * X[Y == 1, 1]
    return X.astype(np.float32)


def test_the_tangent_vector_of_a_worked_example():
    model = Riemann()
    model.mean_ = np.eye(2)
    vector = model._tangent_vectors(np.array([[[1, 0.5], [0.5, 1]]]))
    np.testing.assert_allclose(vector, [[-0.144, 0.777, -0.144]], atol=5e-4)


def test_it_equals_pyriemanns_own_pipeline():
    regression = LogisticRegression(class_weight="balanced")
    theirs = make_pipeline(Covariances("oas"), TangentSpace(), regression)
    theirs.fit(coupled(4).astype(float), Y)
    new = coupled(4, seed=1)
    ours = Riemann().fit(coupled(4), Y).predict_proba(new)
    np.testing.assert_allclose(ours, theirs.predict_proba(new.astype(float)), atol=1e-5)


def test_it_finds_a_coupling_that_band_power_cannot():
    riemann, band_power = (
        model.fit(coupled(3), Y).score(coupled(3, seed=1), Y)
        for model in (Riemann(), BandPower(256))
    )
    assert riemann == 1
    assert band_power < 0.7


@pytest.mark.parametrize(("channels", "samples"), [(5, 256), (96, 256), (96, 64)])
@pytest.mark.slow
def test_flat_repeated_and_many_channels_do_no_harm(channels, samples):
    def spoilt(X):
        X[:, 2] = 0
        X[:, 3] = X[:, 0]
        return X

    model = Riemann().fit(spoilt(coupled(channels, samples)), Y)
    new = spoilt(coupled(channels, samples, seed=1))
    new[0] = 0
    probability = model.predict_proba(new)
    assert np.isfinite(probability).all()
    if samples > channels:
        assert model.score(new[1:], Y[1:]) > 0.9


def test_one_channel_is_told_by_its_power():
    X = coupled(2)[:, :1] * (1 + Y[:, None, None])
    assert Riemann().fit(X[:40], Y[:40]).score(X[40:], Y[40:]) == 1


@settings(max_examples=10)
@given(st.integers(1, 59))
def test_a_prediction_does_not_depend_on_the_other_segments(cut):
    model, new = Riemann().fit(coupled(3), Y), coupled(3, seed=1)
    np.testing.assert_allclose(model.predict_proba(new[:cut]), model.predict_proba(new)[:cut])
