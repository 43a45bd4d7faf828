"""Learns a codebook of waveforms for each class, and counts how often each waveform occurs."""

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from forewave.waveforms.kmeans import ShiftInvariantKMeans, assign


def cut_windows(signals: np.ndarray, window: int) -> np.ndarray:
    """Cut (segments, samples) into (segments * windows, window), dropping any remainder."""
    return signals[:, : signals.shape[1] // window * window].reshape(-1, window)


def count_waveforms(signals: np.ndarray, codebooks: np.ndarray, window: int) -> np.ndarray:
    """Count in how many windows of each segment each waveform is the closest, (segments, 2k).

    `signals` is (segments, 2, samples), `codebooks` is (2, k, length), and `window` is in samples.

    Signal y, the output of CSP filter y, is matched with codebook y. Interictal counts come first.
    """
    n, k = len(signals), codebooks.shape[1]
    counts = []
    for side, codebook in enumerate(codebooks):
        labels = assign(cut_windows(signals[:, side], window), codebook)[0].reshape(n, -1)
        cells = labels + k * np.arange(n)[:, None]
        counts.append(np.bincount(cells.ravel(), minlength=n * k).reshape(n, k))
    return np.hstack(counts)


class BagOfWaves(TransformerMixin, BaseEstimator):
    """Turn CSP-filtered (segments, 2, samples) into waveform counts (segments, 2 * n_clusters).

    `length` and `window` are in samples. Fitted: `codebooks_`, of shape (2, n_clusters, length).
    """

    def __init__(
        self,
        n_clusters: int = 32,
        length: int = 120,
        window: int = 512,
        n_init: int = 3,
        max_iter: int = 300,
        tol: float = 1e-4,
        random_state: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.length = length
        self.window = window
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def fit(self, X: np.ndarray, y: np.ndarray) -> "BagOfWaves":
        """Learn a codebook for each class from X (segments, 2, samples) and labels of 0 and 1.

        Codebook c is learned from signal c of the segments of class c.
        """
        settings = {name: value for name, value in self.get_params().items() if name != "window"}
        self.codebooks_ = np.stack(
            [
                ShiftInvariantKMeans(**settings)
                .fit(cut_windows(X[np.asarray(y) == label, label], self.window))
                .cluster_centers_
                for label in (0, 1)
            ]
        )
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        """Return the waveform counts (segments, 2 * n_clusters) of X (segments, 2, samples)."""
        return count_waveforms(X, self.codebooks_, self.window)
