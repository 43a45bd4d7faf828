"""Learn the codebooks of every fit, and count their waveforms."""

from itertools import groupby, product
from typing import Any

import numpy as np

from forewave.errors import NotEnoughData
from forewave.files import File
from forewave.preprocessing.segments import Segments
from forewave.progress import log, progress
from forewave.storage import load_arrays, save_arrays
from forewave.waveforms.bag import BagOfWaves


def spatially_filter(data: Segments, filters: np.ndarray) -> np.ndarray:
    """(segments, 2, samples) in µV."""
    return np.concatenate([filters.astype(np.float32) @ batch for batch in data.batches()])


def learn_codebooks(
    segments: File,
    filters: File,
    codebooks: File,
    n_clusters: list[int],
    lengths: list[int],
    window_s: float,
    kmeans: dict[str, Any],
    seed: int,
    part: tuple[int, int],
) -> None:
    """Store codebooks and counts for part i of n of all fits and lengths, for each k."""
    data, (fits, _) = Segments(segments), load_arrays(filters)
    patient, labels = data.meta["patient"], data.labels
    window = round(window_s * data.meta["rate_hz"])
    fewest = min(np.bincount(labels[train]).min() for train in fits["train"])
    fewest *= data.meta["samples"] // window
    sizes, skipped = [k for k in n_clusters if k <= fewest], [k for k in n_clusters if k > fewest]
    if skipped:
        names = ", ".join(f"k = {k}" for k in skipped)
        message = f"{patient}: a class has only {fewest} training windows, too few for {names}."
        if not sizes:
            raise NotEnoughData(message)
        if part[0] == 0:
            log.warning("%s Left out of the search.", message)

    pairs = np.array(list(product(range(len(fits["fold"])), lengths)))
    tasks = [(*pair, k) for pair in np.array_split(pairs, part[1])[part[0]].tolist() for k in sizes]
    arrays: dict[str, np.ndarray] = {}
    for fit, own in groupby(progress(tasks, f"Codebooks of {patient}"), lambda task: task[0]):
        seen = fits["train"][fit] | fits["test"][fit]
        signals = spatially_filter(data, fits["filters"][fit])[seen]
        train = fits["train"][fit][seen]
        for _, length, k in own:
            bag = BagOfWaves(k, length, window, random_state=seed, **kmeans)
            bag.fit(signals[train], labels[seen][train])
            counts = np.zeros((len(data), 2 * k), np.uint16)
            counts[seen] = bag.transform(signals)
            arrays[f"codebooks/{fit}/{k}/{length}"] = bag.codebooks_.astype(np.float32)
            arrays[f"counts/{fit}/{k}/{length}"] = counts
    grid = list(product(sorted(sizes), sorted(lengths)))
    save_arrays(codebooks, arrays, window=window, grid=grid, skipped_k=skipped)


def load_codebooks(parts: list[File]) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    loaded = [load_arrays(part) for part in parts]
    return {name: a for arrays, _ in loaded for name, a in arrays.items()}, loaded[0][1]
