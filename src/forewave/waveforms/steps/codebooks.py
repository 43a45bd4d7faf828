"""Learn the codebooks of every fit, and count their waveforms."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, product
from operator import itemgetter
from typing import Self

import numpy as np

from forewave.errors import NotEnoughData
from forewave.files import File
from forewave.preprocessing.segments import Segments
from forewave.progress import log, progress
from forewave.settings import KMeansSettings
from forewave.storage import Arrays, load_arrays, save_arrays
from forewave.waveforms.bag import BagOfWaves
from forewave.waveforms.steps.band import Fits


@dataclass(frozen=True)
class Codebooks:
    """What was learned for each fit and each (k, P) of the `grid`. `window` is in samples."""

    arrays: Arrays
    window: int
    grid: list[tuple[int, int]]
    skipped_k: list[int]

    @classmethod
    def load(cls, parts: Sequence[File]) -> Self:
        arrays: Arrays = {}
        for part in parts:
            learned, meta = load_arrays(part)
            arrays |= learned
        return cls(arrays, meta["window"], meta["grid"], meta["skipped_k"])

    def waveforms(self, fit: int, k: int, length: int) -> np.ndarray:
        """The pair of codebooks, (2, k, P) in µV."""
        return self.arrays[f"codebooks/{fit}/{k}/{length}"]

    def counts(self, fit: int, k: int, length: int) -> np.ndarray:
        """How often each waveform occurs, (segments, 2k). Segments outside the fit have zeros."""
        return self.arrays[f"counts/{fit}/{k}/{length}"]


def spatially_filter(data: Segments, filters: np.ndarray) -> np.ndarray:
    """The output of CSP filters (2, channels) for all segments, (segments, 2, samples) in µV."""
    return np.concatenate([filters.astype(np.float32) @ batch for batch in data.batches()])


def learn_codebooks(
    segments: File,
    filters: File,
    codebooks: File,
    n_clusters: list[int],
    lengths: list[int],
    window_s: float,
    kmeans: KMeansSettings,
    seed: int,
    part: tuple[int, int] = (0, 1),
) -> None:
    """Store codebooks and counts for part i of n of all fits and lengths, for each k."""
    data = Segments(segments)
    fits = Fits.load(filters)
    patient = data.meta["patient"]
    labels = data.labels
    index, parts = part

    window = round(window_s * data.meta["rate_hz"])
    fewest_segments = min(np.bincount(labels[train]).min() for train in fits.train)
    fewest = fewest_segments * (data.meta["samples"] // window)
    sizes = [k for k in n_clusters if k <= fewest]
    skipped = [k for k in n_clusters if k > fewest]
    if skipped:
        names = ", ".join(f"k = {k}" for k in skipped)
        message = f"{patient}: a class has only {fewest} training windows, too few for {names}."
        if not sizes:
            raise NotEnoughData(message)
        if index == 0:
            log.warning("%s Left out of the search.", message)

    pairs = np.array(list(product(range(len(fits.fold)), lengths)))
    share = np.array_split(pairs, parts)[index].tolist()
    tasks = [(fit, length, k) for fit, length in share for k in sizes]
    arrays: Arrays = {}
    for fit, group in groupby(progress(tasks, f"Codebooks of {patient}"), itemgetter(0)):
        seen = fits.train[fit] | fits.test[fit]
        signals = spatially_filter(data, fits.filters[fit])[seen]
        train = fits.train[fit][seen]
        for _, length, k in group:
            bag = BagOfWaves(k, length, window, random_state=seed, **kmeans)
            bag.fit(signals[train], labels[seen][train])
            counts = np.zeros((len(data), 2 * k), np.uint16)
            counts[seen] = bag.transform(signals)
            arrays[f"codebooks/{fit}/{k}/{length}"] = bag.codebooks_.astype(np.float32)
            arrays[f"counts/{fit}/{k}/{length}"] = counts
    grid = list(product(sorted(sizes), sorted(lengths)))
    save_arrays(codebooks, arrays, window=window, grid=grid, skipped_k=skipped)
