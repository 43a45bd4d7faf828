"""Defines the waveform paper's nine frequency bands, and splits a spectrum into them."""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
from scipy import fft

BANDS = {
    "delta": (1.5, 4),
    "theta": (4, 8),
    "alpha": (8, 15),
    "beta_low": (15, 26),
    "beta_high": (26, 35),
    "gamma_low": (35, 50),
    "gamma_mid": (50, 74),
    "gamma_high": (76, 120),
    "hfo": (120, 220),
}


def bands_below(rate_hz: float, bands: Iterable[str] = BANDS) -> list[str]:
    """Return those of the `bands` that end at or below half the sampling rate `rate_hz`."""
    return [band for band in bands if BANDS[band][1] <= rate_hz / 2]


def spectra_by_band(
    signal: np.ndarray, rate_hz: float, bands: Iterable[str]
) -> Iterator[np.ndarray]:
    """Yield each band's Fourier coefficients F of a signal of shape (..., channels, samples).

    F is real, (..., channels, 2 * frequencies), and F Fᵀ is the channels' covariance in that band.
    """
    n = signal.shape[-1]
    centred = np.subtract(signal, signal.mean(axis=-1, keepdims=True), dtype=np.float32)
    centred *= _taper(n)
    spectrum = fft.rfft(centred, overwrite_x=True).view(np.float32)
    for band in bands:
        low, high = (int(np.ceil(edge * n / rate_hz)) for edge in BANDS[band])
        yield spectrum[..., 2 * low : 2 * high]


@cache
def _taper(n: int) -> np.ndarray:
    """Return a Tukey window, so that strong slow rhythms do not leak into the weak fast bands."""
    from_edge = np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(from_edge / (0.05 * n), 1)) ** 2
    return (taper * np.sqrt(2 / (n * np.sum(taper**2)))).astype(np.float32)
