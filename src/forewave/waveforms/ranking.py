"""Rank waveforms by how unevenly they occur in the two classes."""

from collections.abc import Sequence

import numpy as np

from forewave.files import File
from forewave.storage import Meta, load_arrays, load_each


def contingency_tables(counts: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Tables (2k, 2, 2) from counts (segments, 2k): rows occurs or not, columns class 0 or 1."""
    occurs = np.stack([counts[labels == label].sum(axis=0, dtype=int) for label in (0, 1)], axis=1)
    windows = occurs.sum(axis=0) // 2  # each window is counted once in each codebook
    return np.stack([occurs, windows - occurs], axis=1)


def chi_squared(tables: np.ndarray) -> np.ndarray:
    """Pearson's χ² of tables (..., 2, 2), without Yates' correction. An empty margin gives 0."""
    tables = np.asarray(tables, float)
    margins = tables.sum(axis=-1).prod(axis=-1) * tables.sum(axis=-2).prod(axis=-1)
    cross = tables[..., 0, 0] * tables[..., 1, 1] - tables[..., 0, 1] * tables[..., 1, 0]
    return tables.sum(axis=(-1, -2)) * cross**2 / np.where(margins == 0, np.inf, margins)


def showcase(rankings: Sequence[File]) -> tuple[dict[str, np.ndarray], Meta]:
    """The stored ranking of the patient who did best in cross-validation, not on the test set."""
    return max(load_each(load_arrays, rankings), key=lambda ranking: ranking[1]["validation_mcc"])
