"""The artefact rules of Mendoza-Cardenas and Brockmeier. A fault on one channel rejects all."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from forewave.sources.timeline import Signal

MAD_TO_SD = 1.4826


@dataclass(frozen=True)
class ArtefactRules:
    """Thresholds, as the config schema describes them. None turns a rule off."""

    margin_s: float = 1
    flat_s: float | None = 0.05
    rail_share: float | None = 0.05
    mains_ratio: float | None = 3
    jump_uv: float | None = None
    jump_sd: float | None = 40

    def is_flat(self, raw: Signal, rate_hz: float) -> bool:
        """Whether a channel holds one value for `flat_s`."""
        if self.flat_s is None:
            return False
        run = max(3, int(self.flat_s * rate_hz))
        same, covered = raw[:, 1:] == raw[:, :-1], 1
        while covered < run and same.any():  # double the length of the runs that `same` marks
            step = min(covered, run - covered)
            same, covered = same[:, step:] & same[:, :-step], covered + step
        return bool(same.any())

    def is_railed(self, raw: Signal) -> bool:
        """Whether a channel spends more than `rail_share` of its time at a non-zero extreme."""
        if self.rail_share is None:
            return False
        limit = max(1, self.rail_share * raw.shape[1])
        return any(
            np.any((np.count_nonzero(raw == rail[:, None], axis=1) > limit) & (rail != 0))
            for rail in (raw.min(axis=1), raw.max(axis=1))
        )

    def has_mains_peak(self, filtered: Signal, rate_hz: float, mains_hz: float | None) -> bool:
        """Whether, despite the notch, the 10 Hz around the mains outweigh the 10 Hz below them."""
        if self.mains_ratio is None or not mains_hz or mains_hz + 5 > rate_hz / 2:
            return False
        n = filtered.shape[1]
        n_fft = fft.next_fast_len(n, real=True)
        spectrum = fft.rfft(filtered * np.hanning(n).astype(np.float32), n_fft)
        low, middle, high = (round((mains_hz + hz) * n_fft / rate_hz) for hz in (-15, -5, 5))
        below = np.sum(np.abs(spectrum[:, low:middle]) ** 2, axis=1)
        around = np.sum(np.abs(spectrum[:, middle:high]) ** 2, axis=1)
        return bool(np.any(around > self.mains_ratio * below))

    def has_jump(self, filtered: Signal, exempt: np.ndarray) -> bool:
        """Whether neighbouring samples differ by too much, outside the samples marked `exempt`.

        The limit is `jump_uv`, or else `jump_sd` robust deviations of the channel's differences.
        """
        if self.jump_uv is None and self.jump_sd is None:
            return False
        steps = np.abs(np.diff(filtered))
        if exempt.any():
            steps = steps[:, ~(exempt[1:] | exempt[:-1])]
        if not steps.size:
            return False
        if self.jump_uv is not None:
            return bool(steps.max() >= self.jump_uv)
        typical = MAD_TO_SD * np.median(steps[:, :: 1 + steps.shape[1] // 2000], axis=1)
        return bool(np.any(steps.max(axis=1) > self.jump_sd * typical))
