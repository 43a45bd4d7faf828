"""Provides plain ways to shorten and restore a signal, which a reconstruction has to beat.

Signals are (windows, channels, samples).
"""

from collections.abc import Iterable

import numpy as np
import torch
from scipy import fft
from torch import Tensor

# The decoder takes the code to carry noise of this share of its power, which keeps it stable.
CODE_NOISE = 1e-4


def block_means(windows: np.ndarray, length: int) -> np.ndarray:
    """Reduce each channel to `length` block means, and interpolate them back linearly.

    `windows` and the result are (windows, channels, samples).
    """
    signal = torch.tensor(windows)
    means = torch.nn.functional.adaptive_avg_pool1d(signal, length)
    return torch.nn.functional.interpolate(means, signal.shape[2], mode="linear").numpy()


def low_pass(windows: np.ndarray, length: int) -> np.ndarray:
    """Return the windows rebuilt from their `length` lowest DCT coefficients alone.

    `windows` and the result are (windows, channels, samples).
    """
    slowest = fft.dct(windows, norm="ortho")[..., :length]
    return fft.idct(slowest, n=windows.shape[2], norm="ortho")


def autocovariance(batches: Iterable[np.ndarray]) -> np.ndarray:
    """Return the mean product of two samples at each lag, (samples,).

    The mean is over all windows and channels of the batches, each (windows, channels, samples).
    """
    sums = []
    count = 0
    for batch in batches:
        power = np.abs(fft.rfft(batch, 2 * batch.shape[2])) ** 2
        sums.append(power.sum(axis=(0, 1), dtype=float))
        count += batch.size
    both_ways = fft.irfft(np.sum(sums, axis=0)) / count
    return both_ways[: len(both_ways) // 2]


def linear_decoder(matrix: Tensor, autocovariance: Tensor) -> Tensor:
    """Return the (M, N) matrix D for which `code @ D` restores a signal with least squared error.

    `matrix` (M, N) made the code, from a stationary signal with this `autocovariance` (N,).
    Stationarity lets a few dozen windows fix all M × N weights.
    """
    samples = len(autocovariance)
    mirrored = torch.cat([autocovariance, autocovariance[:1] * 0, autocovariance[1:].flip(0)])
    spectrum = torch.fft.rfft(matrix, 2 * samples) * torch.fft.rfft(mirrored).real
    code_with_signal = torch.fft.irfft(spectrum)[:, :samples]
    code_with_code = code_with_signal @ matrix.T
    diagonal = code_with_code.diagonal()
    diagonal += CODE_NOISE * diagonal.mean() + torch.finfo(matrix.dtype).tiny
    return torch.linalg.solve_ex(code_with_code, code_with_signal).result
