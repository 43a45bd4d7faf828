"""Rank waveforms by how unevenly they occur in the two classes."""

import numpy as np


def contingency_tables(counts: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return each waveform's contingency table, (2k, 2, 2), from counts (segments, 2k).

    The rows count the windows in which it occurs and does not. The columns are classes 0 and 1.
    """
    occurs = np.stack([counts[labels == label].sum(axis=0, dtype=int) for label in (0, 1)], axis=1)
    windows = occurs.sum(axis=0) // 2  # each window is counted once in each codebook
    return np.stack([occurs, windows - occurs], axis=1)


def chi_squared(tables: np.ndarray) -> np.ndarray:
    """Return Pearson's χ² of tables (..., 2, 2), without Yates' correction.

    A table with an empty row or column gives 0.
    """
    tables = np.asarray(tables, float)
    margins = tables.sum(axis=-1).prod(axis=-1) * tables.sum(axis=-2).prod(axis=-1)
    cross = tables[..., 0, 0] * tables[..., 1, 1] - tables[..., 0, 1] * tables[..., 1, 0]
    return tables.sum(axis=(-1, -2)) * cross**2 / np.where(margins == 0, np.inf, margins)
