"""Segments whose classes differ in shape alone: a waveform, against its reverse in time."""

import numpy as np

from forewave.sources.simulator import BACKGROUND_UV, planted_waveform

RATE_HZ = 256


def shape_alone(segments, channels, seconds=10, every_s=3, peak=2, seed=0):
    """X in µV and alternating labels. The background is 1/f noise that the channels partly share.

    The waveform's `peak` is in deviations of the background, on the middle channel.
    """
    random = np.random.default_rng(seed)
    samples = seconds * RATE_HZ
    hz = np.fft.rfftfreq(samples, 1 / RATE_HZ)
    white = np.fft.rfft(random.normal(size=(segments, channels, samples)))
    noise = np.fft.irfft(white * (hz >= 1) / np.sqrt(np.maximum(hz, 1)))
    mixing = np.eye(channels) + random.normal(0, 0.5 / np.sqrt(channels), (channels, channels))
    X = mixing / np.linalg.norm(mixing, axis=1, keepdims=True) @ (noise / noise.std())

    gains = peak * np.exp(-(((np.arange(channels) - channels // 2) / 1.5) ** 2))
    waveform = planted_waveform(RATE_HZ)
    y = np.arange(segments) % 2
    for signal, label in zip(X, y, strict=True):
        for time_s in np.arange(random.uniform(0, every_s), seconds - 0.25, every_s):
            first = int(time_s * RATE_HZ)
            wave = waveform if label else waveform[::-1]
            signal[:, first : first + len(wave)] += np.outer(gains, wave)
    return (BACKGROUND_UV * X).astype(np.float32), y


def correlation_with_planted(shape):
    """Pearson's r of a shape (samples,) with the planted waveform, at their best alignment."""
    waveform = planted_waveform(RATE_HZ)
    pieces = np.lib.stride_tricks.sliding_window_view(np.pad(shape, 16), len(waveform))
    return max(np.corrcoef(piece, waveform)[0, 1] for piece in pieces)
