import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba.core import caching
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from forewave.waveforms import kmeans
from forewave.waveforms._compile import kernel
from forewave.waveforms.kmeans import ShiftInvariantKMeans, assign


def noise(n, width, seed=0):
    """White noise on a random walk: like EEG, it has near-ties between neighbouring shifts."""
    white, steps = np.random.default_rng(seed).normal(size=(2, n, width))
    windows = white + steps.cumsum(axis=1)
    return windows - windows.mean(axis=1, keepdims=True)


def unit(rows):
    largest = np.abs(rows).max(axis=-1, keepdims=True)
    rows = rows / np.where(largest > 0, largest, 1)
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1)


def all_distances(windows, centroids):
    """Shape (windows, centroids, shifts)."""
    pieces = sliding_window_view(windows, centroids.shape[1], axis=1)
    return 1 - (unit(pieces) @ unit(centroids).T).transpose(0, 2, 1)


def brute_assign(windows, centroids):
    table = all_distances(windows, centroids)
    labels, shifts = np.divmod(table.reshape(len(table), -1).argmin(axis=1), table.shape[2])
    return labels, shifts, table.min(axis=(1, 2))


def brute_fit(windows, centroids, n_iter):
    pieces, centroids = sliding_window_view(windows, centroids.shape[1], axis=1), centroids.copy()
    for _ in range(n_iter):
        labels, shifts, _ = brute_assign(windows, centroids)
        for j in set(labels):
            centroids[j] = pieces[labels == j, shifts[labels == j]].mean(axis=0)
    return centroids


def assert_same_matches(found, expected):
    assert_array_equal(found[:2], expected[:2])
    assert_allclose(found[2], expected[2], atol=1e-12)


def assert_optimal(windows, centroids, labels, shifts):
    table = all_distances(windows, centroids)
    assert_allclose(table[np.arange(len(table)), labels, shifts], table.min((1, 2)), 0, 1e-13)


def assert_fit_is_brute_force(windows, init, max_iter=25):
    model = ShiftInvariantKMeans(*init.shape, init=init, max_iter=max_iter, tol=0).fit(windows)
    centroids = brute_fit(windows, init, max_iter)
    labels, shifts, distances = brute_assign(windows, centroids)
    assert_array_equal([model.labels_, model.shifts_], [labels, shifts])
    largest = np.abs(centroids).max(axis=1, keepdims=True)
    assert_allclose(model.cluster_centers_ / largest, centroids / largest, atol=1e-10)
    assert model.inertia_ == pytest.approx(distances.sum())


@pytest.mark.parametrize(
    ("width", "length"),
    [(512, 30), (512, 350), (512, 512), (37, 5), (513, 9), (768, 256), (769, 257), (1300, 700)],
)
def test_assignment_is_brute_force(width, length):
    windows, centroids = noise(25, width), noise(19, length, seed=1)
    assert_same_matches(assign(windows, centroids), brute_assign(windows, centroids))


@pytest.mark.parametrize(
    ("n", "width", "k", "length"),
    [(600, 64, 5, 20), (100, 512, 20, 30), (80, 512, 4, 350), (40, 700, 3, 300), (50, 16, 1, 8)],
)
def test_fit_is_brute_force(n, width, k, length):
    assert_fit_is_brute_force(noise(n, width), noise(k, length, seed=1))


def test_loud_windows_leave_no_trace_in_the_means():
    windows = noise(300, 48)
    windows[:4] *= 1e14
    assert_fit_is_brute_force(windows, noise(12, 10, seed=1))
    assert_fit_is_brute_force(windows, noise(12, 10, seed=2))


def test_means_forget_a_loud_piece_that_leaves():
    windows = noise(10, 8) * np.r_[1e20, np.ones(9)][:, None]
    matches = kmeans._unmatched(10, 2)
    means = kmeans._Means(kmeans._describe(windows, 8, kmeans._Team(1, 10)), matches, (2, 8))
    means.update(matches)
    matches.labels[0] = 1
    assert_allclose(means.update(matches)[1], [windows[1:].mean(axis=0), windows[0]])


@st.composite
def awkward_problems(draw):
    width = draw(st.integers(1, 80) | st.integers(505, 530))
    length, k = draw(st.integers(1, width)), draw(st.integers(1, 6))
    windows = noise(12, width, draw(st.integers(0, 999))) + draw(st.sampled_from([0, 30, 1e5]))
    if draw(st.booleans()):
        windows = windows.round()  # Makes exact ties.
    start, stop = sorted(draw(st.tuples(st.integers(0, width), st.integers(0, width))))
    windows[::2, start:stop] *= draw(st.sampled_from([0, 1e-40, 1e-6, 1e9]))
    return windows * draw(st.sampled_from([1e-250, 1, 1e250])), k, length


@given(awkward_problems())
def test_no_match_beats_the_one_found(problem):
    windows, k, length = problem
    model = ShiftInvariantKMeans(k, length, n_init=1, max_iter=8, random_state=0).fit(windows)
    labels, shifts, distances = model.assign(windows)
    assert_optimal(windows, model.cluster_centers_, model.labels_, model.shifts_)
    assert_optimal(windows, model.cluster_centers_, labels, shifts)
    assert model.inertia_ == pytest.approx(distances.sum(), abs=1e-11)


@given(st.integers(-900, 900))
def test_the_unit_does_not_matter(exponent):
    windows, model = noise(60, 40), ShiftInvariantKMeans(3, 12, tol=0.05, random_state=0)
    plain, scaled = clone(model).fit(windows), model.fit(np.ldexp(windows, exponent))
    assert (scaled.n_iter_, scaled.inertia_) == (plain.n_iter_, plain.inertia_)
    assert_array_equal(scaled.cluster_centers_, np.ldexp(plain.cluster_centers_, exponent))


def test_planted_waveforms_are_recovered():
    rng = np.random.default_rng(0)
    waves = unit(rng.normal(size=(3, 24)))
    kinds, onsets = rng.integers(3, size=300), rng.integers(100, size=300)
    windows = rng.normal(scale=0.02, size=(300, 128))
    for window, kind, onset in zip(windows, kinds, onsets, strict=True):
        window[onset : onset + 24] += rng.uniform(1, 3) * waves[kind]
    model = ShiftInvariantKMeans(3, 24, n_init=20, random_state=0).fit(windows)
    distances = all_distances(waves, model.cluster_centers_)[..., 0]
    assert distances.min(axis=1).max() < 1e-3
    assert_array_equal([model.labels_, model.shifts_], [distances.argmin(axis=1)[kinds], onsets])


def test_random_starts_are_the_loudest_pieces_of_windows_with_signal():
    windows = np.r_[np.zeros((20, 50)), noise(4, 50)]
    pieces = sliding_window_view(windows[20:], 10, axis=1)
    loudest = pieces[np.arange(4), (pieces**2).sum(axis=2).argmax(axis=1)]
    model = ShiftInvariantKMeans(4, 10, random_state=0).fit(windows)
    assert_allclose(unit(model.cluster_centers_[model.labels_[20:]]), unit(loudest))


def test_the_best_start_is_kept():
    windows, rng = noise(200, 50), np.random.RandomState(0)
    singles = [ShiftInvariantKMeans(5, 10, n_init=1, random_state=rng) for _ in range(4)]
    best = ShiftInvariantKMeans(5, 10, n_init=4, random_state=0).fit(windows)
    assert best.inertia_ == min(model.fit(windows).inertia_ for model in singles)


def test_tol_and_max_iter_end_a_start():
    def n_iter(**options):
        return ShiftInvariantKMeans(4, 20, n_init=1, random_state=0, **options).fit(x).n_iter_

    x = noise(500, 64)
    assert 2 == n_iter(max_iter=2) < n_iter(tol=0.1) < n_iter(tol=0) < 300


@pytest.mark.parametrize("n_threads", [2, 3, 7])
def test_threads_change_no_bit(n_threads):
    windows = noise(1900, 96)
    one, many = (
        ShiftInvariantKMeans(9, 25, n_init=1, max_iter=15, random_state=0, n_threads=t).fit(windows)
        for t in (1, n_threads)
    )
    assert one.inertia_ == many.inertia_
    assert_array_equal(one.cluster_centers_, many.cluster_centers_)
    assert_array_equal(one.assign(windows), many.assign(windows))
    assert_array_equal([many.labels_, many.shifts_], many.assign(windows)[:2])


def test_omp_num_threads_is_respected(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert kmeans._Team(None, 10_000).size == 1


def test_silence_is_at_distance_one():
    assert_array_equal(assign(np.zeros((1, 40)), noise(3, 8)), [[0], [0], [1]])
    assert_array_equal(assign(noise(1, 40), np.zeros((3, 8))), [[0], [0], [1]])
    assert_array_equal(assign([[-1, -1, 0, 0, 0]], [[1, 1]]), [[0], [2], [1]])
    model = ShiftInvariantKMeans(2, 8).fit(np.zeros((5, 40)))
    assert model.inertia_ == 5
    assert not model.cluster_centers_.any()


def test_ties_go_to_the_first_label_and_shift():
    labels, shifts, _ = assign([[0, 1, 2, 0, 1, 2]], [[2, -1], [1, 2], [2, 4]])
    assert (labels[0], shifts[0]) == (1, 1)


def test_an_empty_cluster_keeps_its_centroid_and_init_is_not_changed():
    init = np.array([[1.0] * 6, [-1.0] * 6])
    model = ShiftInvariantKMeans(2, 6, init=init).fit(noise(30, 20) + 100)
    assert not model.labels_.any()
    assert_array_equal(model.cluster_centers_[1], -1)
    assert_array_equal(init[0], 1)


@pytest.mark.parametrize("convert", [np.float32, np.int16, np.asfortranarray, np.ndarray.tolist])
def test_any_kind_of_array_will_do(convert):
    windows, centroids = (100 * noise(9, 60)).round(), (100 * noise(4, 15, seed=1)).round()
    assert_array_equal(assign(convert(windows), convert(centroids)), assign(windows, centroids))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e308])
def test_unusable_values_are_refused(bad):
    windows = noise(600, 20)
    windows[300, 7] = bad
    with pytest.raises(ValueError, match="windows contain NaN, infinity"):
        ShiftInvariantKMeans(2, 5).fit(windows)
    with pytest.raises(ValueError, match="windows contain NaN, infinity"):
        assign(windows, noise(2, 5), n_threads=2)
    with pytest.raises(ValueError, match="centroids contain NaN, infinity"):
        assign(noise(2, 30), windows)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_clusters": 11}, "11 clusters from 10 windows"),
        ({"length": 41}, "length 41 do not fit in windows of 40"),
        ({"length": 0}, "length"),
        ({"init": "k-means++"}, "'random' or an array"),
        ({"init": np.ones((2, 3))}, r"should have \(8, 30\)"),
        ({"n_init": 0}, "n_init"),
        ({"tol": -1}, "tol"),
        ({"n_threads": 0}, "n_threads"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ShiftInvariantKMeans(**options).fit(noise(10, 40))


def test_it_is_a_scikit_learn_estimator():
    windows, model = noise(50, 40), ShiftInvariantKMeans(3, 12, random_state=1)
    assert clone(model).get_params() == model.get_params()
    with pytest.raises(NotFittedError):
        model.predict(windows)
    labels = model.fit_predict(windows)
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(windows), labels)


def test_kernels_compile_with_nowhere_to_cache(monkeypatch):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert kernel(lambda x: x + 1)(1) == 2
