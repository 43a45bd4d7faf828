"""Simulates single-channel clips in five sets, loosely like Bonn's."""

import numpy as np

from forewave.sources.simulator import BACKGROUND_UV, planted_waveform


def simulate_sets(clips: int, samples: int, rate_hz: float, seed: int) -> dict[str, np.ndarray]:
    """Return simulated sets A to E, each (clips, samples) in µV, all with 1/f noise.

    A is noise alone and B adds alpha. C and D have spikes on a slow rhythm, and E is a seizure.
    """
    random, t = np.random.default_rng(seed), np.arange(samples) / rate_hz

    def rhythm(hz: float) -> np.ndarray:
        return np.sin(2 * np.pi * (hz * t + random.random((clips, 1))))

    def spikes(per_s: float) -> np.ndarray:
        trains = random.random((clips, samples)) < per_s / rate_hz
        return np.array([np.convolve(train, planted_waveform(rate_hz), "same") for train in trains])

    extras = [0, rhythm(10), 5 * rhythm(1) + 4 * spikes(1), 5 * rhythm(1) + 6 * spikes(2)]
    sets = {}
    for name, extra in zip("ABCDE", [*extras, 9 * rhythm(3) + 6 * spikes(3)], strict=True):
        spectrum = np.fft.rfft(random.normal(size=(clips, samples)))
        pink = np.fft.irfft(spectrum / np.sqrt(np.arange(spectrum.shape[1]) + 1), samples)
        sets[name] = (BACKGROUND_UV * (pink / pink.std() + extra)).astype(np.float32)
    return sets
