import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2_contingency

from forewave.models import load_model
from forewave.presentation.published import published
from forewave.waveforms import logistic_regression, naive_bayes
from forewave.waveforms.bag import count_waveforms
from forewave.waveforms.chi_squared import chi_squared, contingency_tables
from forewave.waveforms.model import WaveformModel


def test_the_papers_table_v_gives_its_chi_squared():
    table = published("waveforms", "table5")[["interictal", "preictal"]].to_numpy()
    assert chi_squared(table) == pytest.approx(69.38, abs=0.005)


@given(st.lists(st.integers(1, 10**6), min_size=4, max_size=4))
def test_chi_squared_agrees_with_scipy(cells):
    table = np.reshape(cells, (2, 2))
    expected = chi2_contingency(table, correction=False).statistic
    assert chi_squared(table) == pytest.approx(expected, abs=1e-9)


def test_a_waveform_that_never_occurs_ranks_last():
    assert chi_squared(np.array([[0, 0], [10, 5]])) == 0


def test_each_side_is_counted_with_its_own_codebook():
    random = np.random.default_rng(0)
    codebooks, truth = random.normal(size=(2, 3, 20)), random.integers(3, size=(4, 2, 5))
    windows = np.zeros((4, 2, 5, 64))
    for place, label in np.ndenumerate(truth):
        windows[place][30:50] = codebooks[place[1], label]
    counts = count_waveforms(windows.reshape(4, 2, -1), codebooks, 64)
    np.testing.assert_array_equal(counts, np.eye(3)[truth].sum(axis=2).reshape(4, 6))
    tables = contingency_tables(counts, np.array([0, 0, 0, 1]))
    assert np.all(tables.sum(axis=1) == [15, 5])
    np.testing.assert_array_equal(tables[:, 0, 1], counts[3])


def test_idf_is_the_papers_formula():
    counts = np.array([[3, 0, 1], [1, 0, 0], [2, 5, 0], [1, 0, 4]])
    idf = logistic_regression().fit(counts, [0, 0, 1, 1])[0].idf_
    np.testing.assert_allclose(idf, np.log(5 / (1 + np.array([4, 1, 2]))) + 1)


@pytest.mark.parametrize("classifier", [logistic_regression(), naive_bayes()])
def test_a_stored_model_gives_the_pipelines_probabilities(classifier, tmp_path):
    random = np.random.default_rng(0)
    x, filters, books = (
        random.normal(size=n).astype("f") for n in [(9, 3, 640), (2, 3), (2, 4, 20)]
    )
    counts = count_waveforms(filters @ x, books, 64)
    classifier.fit(counts, np.arange(9) % 2)
    WaveformModel.of(filters, books, 64, classifier).save(tmp_path / "m.safetensors")
    ours = load_model(tmp_path / "m.safetensors").predict_proba(x)
    np.testing.assert_allclose(ours, classifier.predict_proba(counts))
