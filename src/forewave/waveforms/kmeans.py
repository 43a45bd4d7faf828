"""Spherical shift-invariant k-means."""

from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import check_array, check_random_state


def _unit(rows: np.ndarray) -> np.ndarray:
    norms = np.linalg.norm(rows, axis=-1, keepdims=True)
    return rows / np.where(norms > 0, norms, 1)


def assign(
    windows: ArrayLike, centroids: ArrayLike, n_threads: int | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Labels, shifts and cosine distances, each (n,), of windows (n, L) to centroids (k, P)."""
    x, c = check_array(windows, dtype=float), _unit(check_array(centroids, dtype=float))
    labels, shifts, distances = np.empty(len(x), int), np.empty(len(x), int), np.empty(len(x))
    for i, window in enumerate(x):
        cosines = c @ _unit(sliding_window_view(window, c.shape[1])).T
        labels[i], shifts[i] = divmod(cosines.argmax(), cosines.shape[1])
        distances[i] = 1 - cosines.max()
    return labels, shifts, distances


class ShiftInvariantKMeans(ClusterMixin, BaseEstimator):
    """Learns waveforms that recur in windows of signal, at any shift and amplitude."""

    def __init__(
        self,
        n_clusters: int = 8,
        length: int = 30,
        init: Any = "random",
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
        """Learns the centroids from windows (n, L)."""
        x, rng = check_array(windows, dtype=float), check_random_state(self.random_state)
        pieces = sliding_window_view(x, self.length, axis=1)
        self.inertia_ = np.inf
        for _ in range(self.n_init if isinstance(self.init, str) else 1):
            if isinstance(self.init, str):
                chosen = pieces[rng.choice(len(x), self.n_clusters, replace=False)]
                centroids = chosen[np.arange(len(chosen)), (chosen**2).sum(2).argmax(1)]
            else:
                centroids = np.array(self.init, dtype=float)
            labels, shifts, distances = assign(x, centroids)
            n_iter, change = 0, np.inf
            while n_iter < self.max_iter and change > self.tol:
                before, best = _unit(centroids), pieces[np.arange(len(x)), shifts]
                for j in np.unique(labels):
                    centroids[j] = best[labels == j].mean(0)
                labels, shifts, distances = assign(x, centroids)
                n_iter, change = n_iter + 1, ((_unit(centroids) - before) ** 2).sum()
            if distances.sum() < self.inertia_:
                self.cluster_centers_, self.labels_, self.shifts_ = centroids, labels, shifts
                self.inertia_, self.n_iter_ = distances.sum(), n_iter
        return self

    def assign(self, windows: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Labels, shifts and cosine distances, each (n,), of windows (n, L)."""
        return assign(windows, self.cluster_centers_)

    def predict(self, windows: ArrayLike) -> np.ndarray:
        """Labels (n,) of windows (n, L)."""
        return self.assign(windows)[0]
