"""Finds waveforms that recur at any shift and amplitude, by spherical shift-invariant k-means.

The result is that of a float64 brute force, except at ties within rounding, and is the same to
the bit on any number of threads. Exact ties go to the lowest label, then the lowest shift. Silence
is at cosine distance 1 from everything.
"""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral, Real
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import check_array, check_random_state, check_scalar
from sklearn.utils.validation import check_is_fitted

from forewave.waveforms import _kernels
from forewave.waveforms._fourier import LANES, SIZE, aligned
from forewave.waveforms._kernels import HOP, Codebook, Matches, Windows

_CHUNK = 256  # Windows whose spectra fit in the cache, and that are worth starting a thread for.
_LARGEST = 1e300  # Leaves room to add samples up.


def assign(
    windows: ArrayLike, centroids: ArrayLike, n_threads: int | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Match each of the windows (n, L) with its closest centroid (k, P) and shift, for P ≤ L.

    Returns labels, shifts in samples and cosine distances in [0, 2], each (n,), such that
    ``windows[i, shifts[i] : shifts[i] + P]`` and ``centroids[labels[i]]`` are the closest pair.
    `n_threads` is as in `ShiftInvariantKMeans`.
    """
    samples, centres = _check_windows(windows), _check_centroids(centroids)
    (n, width), (k, length) = samples.shape, centres.shape
    _check_length(length, width)
    codebook = _codebook(centres, width)
    labels, shifts, distances = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n)

    def work(rank: int, ranks: int) -> None:
        alone = _Team(1, n)
        for start in range(rank * _CHUNK, n, ranks * _CHUNK):
            rows = slice(start, start + _CHUNK)
            chunk = _describe(samples[rows], length, alone)
            matches = _unmatched(len(chunk.samples), k)
            _search(chunk, codebook, matches, alone)
            labels[rows], shifts[rows] = matches.labels, matches.shifts
            distances[rows] = _distances(matches)

    with _Team(n_threads, n) as team:
        team.run(work)
    return labels, shifts, distances


class ShiftInvariantKMeans(ClusterMixin, BaseEstimator):
    """Learns a codebook of waveforms from windows of signal.

    Each window is matched with the centroid and shift of least cosine distance, and each centroid
    becomes the mean of the pieces matched with it. A centroid with no such pieces stays as it is.

    Parameters
    ----------
    n_clusters : the number of centroids, k.
    length : the samples in a centroid, P.
    init : "random" starts from the P samples of highest energy in each of k random windows,
        avoiding silent ones. An array (k, P) is used as it is, for a single start.
    n_init : the number of random starts. The one with the least inertia is kept.
    max_iter : the most centroid updates in one start.
    tol : a start ends once the squared change, summed over all centroids, is at most `tol` times
        the median variance of the windows that are not flat. So the signal's unit does not
        matter, and one loud artefact cannot end a start early. With 0, it ends when nothing moves.
    random_state : seeds the random starts.
    n_threads : None uses the processors available to this process, up to OMP_NUM_THREADS.

    Attributes
    ----------
    cluster_centers_ : (k, P), in the signal's unit.
    labels_, shifts_ : (n,), the training windows' matches with those centroids.
    inertia_ : the sum of their cosine distances.
    n_iter_ : the number of centroid updates in the start that was kept.
    """

    def __init__(
        self,
        n_clusters: int = 8,
        length: int = 30,
        init: str | ArrayLike = "random",
        n_init: int = 3,
        max_iter: int = 300,
        tol: float = 1e-4,
        random_state: int | np.random.RandomState | None = None,
        n_threads: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.length = length
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_threads = n_threads

    def fit(self, windows: ArrayLike, y: None = None) -> Self:
        """Learn the centroids from windows (n, L), where n ≥ k and L ≥ P."""
        for name in "n_clusters", "length", "n_init", "max_iter":
            check_scalar(getattr(self, name), name, Integral, min_val=1)
        check_scalar(self.tol, "tol", Real, min_val=0)
        samples = _check_windows(windows)
        n, width = samples.shape
        _check_length(self.length, width)
        if n < self.n_clusters:
            raise ValueError(f"Cannot form {self.n_clusters} clusters from {n} windows.")

        with _Team(self.n_threads, n) as team:
            described = _describe(samples, self.length, team)
            fits = (
                _lloyd(described, centres, self.max_iter, self.tol, team)
                for centres in self._starts(described)
            )
            best = min(fits, key=lambda fit: fit.inertia)
        self.cluster_centers_, self.labels_, self.shifts_, self.inertia_, self.n_iter_ = best
        self.n_features_in_ = width
        return self

    def assign(self, windows: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the closest centroid, its shift and its cosine distance for each window.

        The windows are (n, L), for any L ≥ P. Each result is (n,), and shifts are in samples.
        """
        check_is_fitted(self)
        return assign(windows, self.cluster_centers_, self.n_threads)

    def predict(self, windows: ArrayLike) -> np.ndarray:
        """Return the index of the closest centroid, (n,), for each of the windows (n, L)."""
        return self.assign(windows)[0]

    def _starts(self, windows: Windows) -> list[np.ndarray]:
        """Return the initial centroids (k, P) of each start."""
        shape = self.n_clusters, self.length
        if not isinstance(self.init, str):
            centres = _check_centroids(self.init)
            if centres.shape != shape:
                raise ValueError(f"init has shape {centres.shape}, but should have {shape}.")
            return [centres]
        if self.init != "random":
            raise ValueError(f"init should be 'random' or an array, not {self.init!r}.")
        rng = check_random_state(self.random_state)
        return [_random_start(windows, *shape, rng) for _ in range(self.n_init)]


class _Team(ThreadPoolExecutor):
    """Threads that share a task. Unlike Numba's, they survive forks and nested use."""

    def __init__(self, n_threads: int | None, n_windows: int) -> None:
        if n_threads is None:
            n_threads = _available_threads()
        check_scalar(n_threads, "n_threads", Integral, min_val=1)
        self.size = min(n_threads, math.ceil(n_windows / _CHUNK))
        super().__init__(self.size)

    def run(self, work: Callable[[int, int], Any]) -> None:
        """Call work(rank, size) for every rank, the first of them on this thread."""
        others = [self.submit(work, rank, self.size) for rank in range(1, self.size)]
        work(0, self.size)
        for other in others:
            other.result()


def _available_threads() -> int:
    """Return the number of processors that this process may use, up to OMP_NUM_THREADS."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limit = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(cpus, int(limit) or cpus) if limit.isdecimal() else cpus


class _Fit(NamedTuple):
    """The result of k-means from one start."""

    centres: np.ndarray
    labels: np.ndarray
    shifts: np.ndarray
    inertia: float
    n_iter: int


def _lloyd(windows: Windows, centres: np.ndarray, max_iter: int, tol: float, team: _Team) -> _Fit:
    """Run k-means from centres (k, P), which it overwrites, by matching and averaging in turn."""
    spreads = windows.spreads[windows.spreads > 0]
    spread = np.median(spreads) if spreads.size else 1.0
    codebook = _codebook(centres, windows.samples.shape[1])
    matches = _unmatched(len(windows.samples), len(centres))
    _search(windows, codebook, matches, team)
    means = _Means(windows, matches, centres.shape)
    n_iter, change = 0, math.inf
    while n_iter < max_iter and change > tol:
        moved, updated = means.update(matches)
        with np.errstate(over="ignore"):
            change = np.square((updated - centres[moved]) / spread).sum()
        centres[moved] = updated
        _kernels.aim(codebook, centres, moved, np.empty(centres.shape[1]))
        _search(windows, codebook, matches, team)
        n_iter += 1
    matches.upper[:] = np.inf  # Windows that were skipped have old cosines.
    _search(windows, codebook, matches, team)
    return _Fit(centres, matches.labels, matches.shifts, float(_distances(matches).sum()), n_iter)


class _Means:
    """Keeps each cluster's mean piece up to date, by moving only the pieces that changed."""

    def __init__(self, windows: Windows, matches: Matches, shape: tuple[int, ...]) -> None:
        self.windows = windows
        self.labels, self.shifts = matches.labels.copy(), matches.shifts.copy()
        self.sums = np.zeros(shape)
        self.turnover = np.full(shape[0], np.inf)  # Amplitude moved since a sum was built.

    def update(self, matches: Matches) -> tuple[np.ndarray, np.ndarray]:
        """Return the clusters (m,) that changed and hold some signal, and their means (m, P)."""
        k = len(self.sums)
        changed = np.flatnonzero((matches.labels != self.labels) | (matches.shifts != self.shifts))
        before, after = self.labels[changed], matches.labels[changed]
        self._add(changed, -1.0)
        self.labels[changed], self.shifts[changed] = after, matches.shifts[changed]
        self._add(changed, 1.0)
        peaks = self.windows.peaks[changed]
        moved = np.bincount(before, peaks, k) + np.bincount(after, peaks, k)
        self.turnover += moved

        # A loud piece leaves its rounding error behind, which could swamp the quiet ones.
        stale = self.turnover / 1e4 > np.abs(self.sums).max(axis=1)
        if stale.any():
            self.sums[stale] = self.turnover[stale] = 0
            self._add(np.flatnonzero(stale[self.labels]), 1.0)
        clusters = np.flatnonzero((stale | (moved > 0)) & self.sums.any(axis=1))
        return clusters, self.sums[clusters] / np.bincount(self.labels, minlength=k)[clusters, None]

    def _add(self, which: np.ndarray, sign: float) -> None:
        """Add the pieces of the windows `which` to their clusters' sums, times `sign`."""
        _kernels.accumulate(self.windows.samples, which, self.labels, self.shifts, sign, self.sums)


def _random_start(windows: Windows, k: int, length: int, rng: np.random.RandomState) -> np.ndarray:
    """Return the loudest `length` samples of each of k random windows, avoiding silent ones."""
    order = rng.permutation(len(windows.samples))
    chosen = order[np.argsort(windows.peaks[order] == 0, kind="stable")[:k]]
    gains = windows.gains[chosen]  # The louder a piece, the lower its gain, but silence has 0.
    shifts = np.where(gains > 0, gains, np.inf).argmin(axis=1)
    return windows.samples[chosen[:, None], shifts[:, None] + np.arange(length)]


def _describe(samples: np.ndarray, length: int, team: _Team) -> Windows:
    """Compute the spectra and gains with which windows are matched, and check their values."""
    n, width = samples.shape
    samples = np.require(samples, np.float64, ["C", "A"]).view()
    samples.flags.writeable = False  # Whatever the caller's array, the kernels see one type.
    spectra = aligned(n, _blocks(width, width), SIZE)
    gains = aligned(n, LANES * math.ceil((width - length + 1) / LANES))
    windows = Windows(samples, np.empty(n), np.empty(n), spectra, gains)
    team.run(lambda *share: _kernels.describe(windows, length, np.empty((2, width)), *share))
    _check_range(windows.peaks, "windows")
    return windows


def _codebook(centres: np.ndarray, width: int) -> Codebook:
    """Prepare centroids (k, P) for matching with windows of `width` samples."""
    k, length = centres.shape
    spectra = aligned(k, _blocks(length, width), SIZE)
    codebook = Codebook(np.zeros((k, length)), spectra, np.zeros(k))
    _kernels.aim(codebook, centres, np.arange(k), np.empty(length))
    return codebook


def _unmatched(n: int, k: int) -> Matches:
    """Return the state of n windows before any search among k centroids."""
    labels, shifts = np.zeros((2, n), np.int64)
    return Matches(labels, shifts, np.zeros(n), np.full(n, np.inf), np.zeros((n, k), np.float32))


def _search(windows: Windows, codebook: Codebook, matches: Matches, team: _Team) -> None:
    """Update `matches` in place with each window's closest centroid and shift."""
    size = SIZE * (windows.spectra.shape[1] + 1)
    team.run(lambda *share: _kernels.search(windows, codebook, matches, aligned(2, size), *share))


def _distances(matches: Matches) -> np.ndarray:
    """Return the cosine distance of each window's match, in [0, 2]."""
    return np.clip(1 - matches.cosines, 0, 2)


def _blocks(length: int, width: int) -> int:
    """Return how many FFTs hold `length` samples, when the windows have `width`."""
    return 1 if width <= SIZE else math.ceil(length / HOP)


def _check_windows(windows: ArrayLike) -> np.ndarray:
    """Return the windows as a 2-D array, or raise `ValueError`. NaN is not looked for."""
    # Their values are checked by `_describe`, which reads them anyway.
    return check_array(windows, ensure_all_finite=False, input_name="windows")


def _check_centroids(centroids: ArrayLike) -> np.ndarray:
    """Return a float64 copy of the centroids, or raise `ValueError` if they are unusable."""
    centres = check_array(centroids, dtype=float, order="C", copy=True, ensure_all_finite=False)
    _check_range(centres, "centroids")
    return centres


def _check_range(values: np.ndarray, name: str) -> None:
    """Raise `ValueError` if any of the values is NaN or too large."""
    if not np.abs(values).max() <= _LARGEST:
        raise ValueError(f"The {name} contain NaN, infinity or values beyond ±{_LARGEST:g}.")


def _check_length(length: int, width: int) -> None:
    """Raise `ValueError` if centroids of `length` do not fit in windows of `width` samples."""
    if length > width:
        raise ValueError(f"Centroids of length {length} do not fit in windows of {width} samples.")
