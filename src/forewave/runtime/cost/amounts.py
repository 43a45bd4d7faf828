"""Holds a cost, measures this machine's speed, and puts times and sizes into words."""

import math
import time
from dataclasses import dataclass
from functools import cache

import numpy as np

# The CPU seconds of `slowness`'s two probes on the machine where the jobs were timed.
REFERENCE_S = (0.019, 0.0175)


@dataclass(frozen=True)
class Cost:
    """Holds CPU `seconds` on the machine where jobs were timed, and bytes to download and store."""

    seconds: float = 0
    download: float = 0
    disk: float = 0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(
            self.seconds + other.seconds, self.download + other.download, self.disk + other.disk
        )

    def __mul__(self, factor: float) -> "Cost":
        return Cost(self.seconds * factor, self.download * factor, self.disk * factor)

    def time(self) -> str:
        """Return the CPU time on this machine as text, such as "2.5 core-hours"."""
        hours = self.seconds * slowness() / 3600
        return (
            f"{_rounded(hours)} core-hours"
            if hours >= 1
            else f"{_rounded(hours * 60)} core-minutes"
        )

    def sentence(self) -> str:
        """Return a sentence with the estimated CPU time, download and size of the results."""
        download = f"{size(self.download)} to download" if self.download else "nothing to download"
        results = f"{size(self.disk)} of results"
        return f"Estimated cost on this machine: {self.time()}, {download}, {results}."


@cache
def slowness() -> float:
    """Return how many times as long this machine takes as the one where jobs were timed.

    It times a loop in plain Python and NumPy's FFT.
    """
    signal = np.ones((64, 4096))
    probes = (
        lambda: sum(i * i for i in range(200_000)),
        lambda: [np.fft.rfft(signal) for _ in range(10)],
    )
    ratios = []
    for probe, reference_s in zip(probes, REFERENCE_S, strict=True):
        times = []
        for _ in range(3):
            start = time.thread_time()
            probe()
            times.append(time.thread_time() - start)
        ratios.append(min(times) / reference_s)
    return math.sqrt(math.prod(ratios))


def size(n_bytes: float) -> str:
    """Return a number of bytes as text in MB, GB or TB, to two significant digits."""
    if n_bytes >= 1e12:
        return f"{_rounded(n_bytes / 1e12)} TB"
    return f"{_rounded(n_bytes / 1e9)} GB" if n_bytes >= 1e9 else f"{_rounded(n_bytes / 1e6)} MB"


def span(seconds: float) -> str:
    """Return a duration as text in s, min or h, such as "12 min"."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{_rounded(seconds / 3600)} h"


def _rounded(value: float) -> str:
    """Return a number as text with two significant digits, which is enough for an estimate."""
    return f"{float(f'{value:.2g}'):,.10g}"
