"""Times shift-invariant k-means against `bowaves`, the package from the method's own lab.

One thread is timed in CPU seconds. Two are timed by the clock, which needs a quiet machine.
"""

import time
import warnings
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from threadpoolctl import threadpool_limits
from timing import row, seconds

from forewave.sources.archives.bonn import read_sets
from forewave.waveforms.kmeans import ShiftInvariantKMeans, assign

SHAPES = [(4, 30), (8, 350), (32, 120), (128, 30), (128, 350)]
N, WIDTH = 4000, 512


def bonn_windows(folder):
    """Eight windows from each of the 500 recordings in the Bonn set's five zip files."""
    clips = np.vstack(list(read_sets(Path(folder)).values()))
    return clips[:, :4096].reshape(N, WIDTH).astype(float)


def noise_windows():
    """Seeded noise whose power falls as 1/f."""
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=N * WIDTH))
    return np.fft.irfft(spectrum / np.sqrt(np.arange(1, len(spectrum) + 1))).reshape(N, WIDTH)


def first_centroids(windows, k, length):
    return windows[np.random.default_rng(0).choice(N, k, replace=False), :length]


def against_peer(windows, k, length):
    from BOWaves.sikmeans.sikmeans_core import shift_invariant_k_means
    from BOWaves.utilities.wrappers import si_pairwise_distances_argmin_min

    init = first_centroids(windows, k, length)
    theirs = si_pairwise_distances_argmin_min(windows, init, "cosine", None)
    labels, shifts, _ = assign(windows, init)
    agree = np.mean((theirs[0] == labels) & (theirs[1] == shifts))
    if agree < 0.999:
        raise AssertionError(f"Only {agree:.2%} of matches agree at k={k}, P={length}.")

    # The peer does the same work in every iteration, so one is enough to time. It is credited
    # with three, because a fit of one iteration makes three assignments.
    peer = partial(shift_invariant_k_means, windows, k, length, "cosine", init.copy(), 1, 1, 0)
    with warnings.catch_warnings(action="ignore"):
        peer_rate = 3 / seconds(peer, repeats=1)[0]
    model = ShiftInvariantKMeans(k, length, init=init, n_threads=1)
    whole_fit = seconds(partial(model.fit, windows))[0]
    note = f"{model.n_iter_} iterations; {agree:.2%} of first matches agree"
    name = f"k-means iteration, k = {k}, P = {length}"
    return row(name, "bowaves", model.n_iter_ / whole_fit / peer_rate, note)


def against_product(windows, k, length):
    a, b = np.ones((2, 2048, 2048), np.float32)
    product = 2 * len(a) ** 3 / seconds(lambda: a @ b)[0] / 1e9
    task = partial(assign, windows, first_centroids(windows, k, length), n_threads=1)
    ours = 2 * N * k * length * (WIDTH - length + 1) / seconds(task)[0] / 1e9
    name = f"Dense assignment, k = {k}, P = {length}"
    return row(
        name, "float32 product", ours / product, "counts the operations of direct correlation"
    )


def second_thread(windows, k, length):
    def gain(task):
        times = {1: [], 2: []}
        for n_threads in [1, 2] * 20:  # in turn, so that a busy spell slows both
            with threadpool_limits(n_threads):
                times[n_threads].append(seconds(partial(task, n_threads), 1, time.perf_counter)[0])
        return min(times[1]) / min(times[2])

    init, (a, b) = first_centroids(windows, k, length), np.ones((2, 2048, 2048), np.float32)
    product = gain(lambda _: a @ b)
    tasks = {
        "assignment": lambda t: assign(windows, init, t),
        "fit": lambda t: ShiftInvariantKMeans(k, length, init, n_threads=t).fit(windows),
    }
    note = f"the product gains {product:.2f} times"
    return [
        row(
            f"Gain from a second thread, k-means {name}",
            "float32 product",
            gain(task) / product,
            note,
        )
        for name, task in tasks.items()
    ]


def measure(bonn=None):
    windows = bonn_windows(bonn) if bonn else noise_windows()
    windows -= windows.mean(axis=1, keepdims=True)
    ShiftInvariantKMeans(2, 30).fit(windows[:10])  # Compiles.
    with threadpool_limits(1):
        rows = [against_peer(windows, *shape) for shape in SHAPES]
        mean = geometric_mean(r["Ratio"] for r in rows)
        rows.append(row("k-means iteration, geometric mean", "bowaves", mean))
        rows += [against_product(windows, 128, length) for length in (120, 350)]
    return rows + second_thread(windows, 128, 120)
