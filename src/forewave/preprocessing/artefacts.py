"""Defines the artefact rules of Mendoza-Cardenas and Brockmeier, and one for dead channels.

The rule for dead channels is Forewave's. Each rule takes a signal of (channels, samples) in µV, and
returns a mask of (channels,) that is true for those that break it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from forewave.sources.timeline import Signal

MAD_TO_SD = 1.4826
DEAD_SHARE = 0.05
"""A dead channel is below this share of a typical one's size, so a wrong unit marks none dead."""


@dataclass(frozen=True)
class ArtefactRules:
    """Holds the artefact thresholds, and finds the channels of a segment that break them.

    The config schema describes each threshold, and None turns its rule off. Signals are (channels,
    samples) in µV.
    """

    margin_s: float = 1
    flat_s: float | None = 0.05
    rail_share: float | None = 0.05
    mains_ratio: float | None = 3
    jump_uv: float | None = None
    jump_sd: float | None = 40
    dead_uv: float | None = None

    def flat(self, raw: Signal, rate_hz: float) -> np.ndarray:
        """Return a mask of the channels that hold one value for `flat_s` seconds."""
        if self.flat_s is None:
            return _none(raw)
        run = max(3, int(self.flat_s * rate_hz))
        same, covered = raw[:, 1:] == raw[:, :-1], 1
        while covered < run and same.any():  # double the length of the runs that `same` marks
            step = min(covered, run - covered)
            same, covered = same[:, step:] & same[:, :-step], covered + step
        return same.any(axis=1)

    def dead(self, filtered: Signal) -> np.ndarray:
        """Return a mask of the channels whose deviation is under `dead_uv` and far below most."""
        if self.dead_uv is None:
            return _none(filtered)
        sizes_uv = filtered[:, :: 1 + filtered.shape[1] // 2000].std(axis=1)
        typical_uv = np.quantile(sizes_uv, 0.5, method="higher")
        return sizes_uv < min(self.dead_uv, DEAD_SHARE * typical_uv)

    def railed(self, raw: Signal) -> np.ndarray:
        """Return a mask of the channels that are clipped for over `rail_share` of the time.

        A sample counts as clipped if it is at the channel's minimum or maximum, and that is not 0.
        """
        found = _none(raw)
        if self.rail_share is not None:
            limit = max(1, self.rail_share * raw.shape[1])
            for rail in (raw.min(axis=1), raw.max(axis=1)):
                found |= (np.count_nonzero(raw == rail[:, None], axis=1) > limit) & (rail != 0)
        return found

    def mains_peaks(self, filtered: Signal, rate_hz: float, mains_hz: float | None) -> np.ndarray:
        """Return a mask of the channels with a broad mains peak that the notch has left.

        In those, the 10 Hz around the mains have over `mains_ratio` times the power of the 10 Hz
        below.
        """
        if self.mains_ratio is None or not mains_hz or mains_hz + 5 > rate_hz / 2:
            return _none(filtered)
        n = filtered.shape[1]
        n_fft = fft.next_fast_len(n, real=True)
        spectrum = fft.rfft(filtered * np.hanning(n).astype(np.float32), n_fft)
        low, middle, high = (round((mains_hz + hz) * n_fft / rate_hz) for hz in (-15, -5, 5))
        below = np.sum(np.abs(spectrum[:, low:middle]) ** 2, axis=1)
        around = np.sum(np.abs(spectrum[:, middle:high]) ** 2, axis=1)
        return around > self.mains_ratio * below

    def jumps(self, filtered: Signal, exempt: np.ndarray) -> np.ndarray:
        """Return a mask of the channels in which neighbouring samples differ by too much.

        The samples in the mask `exempt` are ignored. The limit is `jump_uv`, or else `jump_sd`
        robust deviations of the channel's differences.
        """
        if self.jump_uv is None and self.jump_sd is None:
            return _none(filtered)
        steps = np.abs(np.diff(filtered))
        if exempt.any():
            steps = steps[:, ~(exempt[1:] | exempt[:-1])]
        if not steps.size:
            return _none(filtered)
        if self.jump_uv is not None:
            return steps.max(axis=1) >= self.jump_uv
        typical = MAD_TO_SD * np.median(steps[:, :: 1 + steps.shape[1] // 2000], axis=1)
        return steps.max(axis=1) > self.jump_sd * typical


def _none(signal: Signal) -> np.ndarray:
    """Return a mask that marks none of the signal's channels."""
    return np.zeros(len(signal), bool)
