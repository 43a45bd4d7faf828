"""Measures how close a reconstruction is to its original, both (windows, channels, samples)."""

import numpy as np


def pcc(original: np.ndarray, rebuilt: np.ndarray) -> np.ndarray:
    """Return each window's Pearson correlation with its reconstruction, (windows,).

    It is averaged over the channels that are not flat in the original.
    """
    a, b = (x - x.mean(axis=2, keepdims=True, dtype=float) for x in (original, rebuilt))
    norms = np.linalg.norm(a, axis=2) * np.linalg.norm(b, axis=2)
    r = np.sum(a * b, axis=2) / np.where(norms, norms, np.inf)
    return r.sum(axis=1) / np.maximum(np.count_nonzero(np.ptp(original, axis=2), axis=1), 1)


def psnr_db(original: np.ndarray, rebuilt: np.ndarray) -> np.ndarray:
    """Return each window's peak signal-to-noise ratio in dB, (windows,).

    It is 10 log10(peak² / MSE), where the peak is the original's largest magnitude.
    """
    error = np.mean(np.square(original - rebuilt), axis=(1, 2), dtype=float)
    return 10 * np.log10(np.abs(original).max(axis=(1, 2)) ** 2 / error)


CODECS = {
    "": "C²SP-Net",
    "linear": "Linear decoder of its code",
    "block_means": "Interpolated block means",
    "low_pass": "Low-pass (DCT)",
}
"""The titles of the ways to restore a window, by the ending of their columns in predictions."""


def column(measure: str, codec: str) -> str:
    """Return the name of the predictions' column with "pcc" or "psnr_db" for one of `CODECS`."""
    return f"{measure}_{codec}" if codec else measure
