"""Filters the signal for the waveforms of one length, and turns their matches into features."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, signal

from forewave.waveforms._matching import EXTREMES, PEAKS, SQUARES, WINS, decimate, pooled_sums

TAPS = 24
"""The signal is thinned out until a waveform has about this many samples."""
FEWEST_TAPS = 6
ORDER = 8
NOISE_FLOOR = 1e-4
"""Whitening lifts nothing below this share of the mean power, such as a band that was cut off."""
POOLS = ("energy", "peaks", "wins", "extremes")
"""The features that `pool` computes. Only the first depends on the signal's amplitude."""
TINY = 1e-12


@dataclass(frozen=True)
class Scale:
    """Holds the wave bank's waveforms of one length, and the filter applied before matching.

    A source is a channel, or a weighted sum of channels. Each waveform is matched with each source.

    Attributes
    ----------
    step : every `step`-th sample is kept.
    taps : the filter that comes before that. It is a low-pass, and whitens what it lets through.
    waveforms : (k, P) in the filtered signal, each with a mean of 0 and a norm of 1.
    spatial : (f, channels), the sources after the channels. Each belongs to one of the last f
        waveforms, which are the focal ones.
    """

    step: int
    taps: np.ndarray
    waveforms: np.ndarray
    spatial: np.ndarray

    @property
    def length(self) -> int:
        """The length of a waveform, in samples of the unfiltered signal."""
        return self.step * self.waveforms.shape[1]

    @property
    def delay(self) -> int:
        """The sample of the unfiltered signal at which a match at the first shift begins."""
        return ORDER * self.step + ORDER * self.step // 2 * (self.step > 1)

    @property
    def n_sources(self) -> int:
        """The number of sources: the channels, and one more for each focal waveform."""
        return sum(self.spatial.shape)

    def focal_source(self, k: int) -> list[int]:
        """Return [index] of the source from waveform k's spatial filter, or [] if it has none."""
        from_end = len(self.waveforms) - k
        return [self.n_sources - from_end] if from_end <= len(self.spatial) else []

    def sources(self, X: np.ndarray) -> np.ndarray:
        """Filter and decimate X (segments, channels, samples), and append the focal sources.

        The result is (segments, channels + f, times).
        """
        filtered = decimate(X, self.taps, self.step)
        if not len(self.spatial):
            return filtered
        return np.concatenate([filtered, self.spatial @ filtered], axis=1)

    def features(self, X: np.ndarray) -> np.ndarray:
        """Return the `pool` features of each waveform on each source of X.

        X is (segments, channels, samples), and the result is (segments, channels + f, k, pools).
        """
        return pool(self.sources(X), self.waveforms)


def pool(sources: np.ndarray, waveforms: np.ndarray) -> np.ndarray:
    """Sum up how well each waveform matches each source over time, in four features.

    `sources` is (segments, sources, times), `waveforms` is (k, P), and the result is (segments,
    sources, k, 4).

    With r a waveform's correlation at each shift, and m its largest value in each stretch of 2 P
    shifts, or 0 if that is larger:

    - energy is log mean r².
    - peaks is log(mean m² / mean r²).
    - wins is the root of this waveform's share in the sum of each shift's largest positive r.
    - extremes is as peaks, with the fourth root of mean m⁸, which a rare large match dominates.
    """
    length = waveforms.shape[1]
    shifts = sources.shape[2] - length + 1
    stretches = -(-shifts // (2 * length))
    divisors, sums = pooled_sums(sources.reshape(-1, sources.shape[2]), waveforms)
    log_power = np.log(sums[:, SQUARES] / shifts + TINY)
    wins = sums[:, WINS]
    pools = [
        log_power + 2 * np.log(divisors)[:, None],
        np.log(sums[:, PEAKS] / stretches + TINY) - log_power,
        np.sqrt(wins / (wins.sum(axis=1, keepdims=True) + TINY)),
        np.log(sums[:, EXTREMES] / stretches + TINY**4) / 4 - log_power,
    ]
    return np.stack(pools, axis=-1, dtype=np.float32).reshape(*sources.shape[:2], -1, len(POOLS))


def layout(length_s: float, rate_hz: float) -> tuple[int, int]:
    """Return the decimation step for waveforms of `length_s`, and their samples P after it."""
    step = max(1, round(length_s * rate_hz / TAPS))
    return step, max(FEWEST_TAPS, round(length_s * rate_hz / step))


def samples_needed(step: int, length: int) -> int:
    """Return the fewest samples that hold the filter and two waveforms of `length` samples.

    `length` is counted after decimation by `step`, and the result before it.
    """
    return len(low_pass(step)) + step * (ORDER + 2 * length)


def low_pass(step: int) -> np.ndarray:
    """Return the taps of the anti-aliasing FIR filter for keeping every `step`-th sample."""
    return signal.firwin(ORDER * step + 1, 1 / step) if step > 1 else np.ones(1)


def whitening_taps(rows: np.ndarray, step: int) -> np.ndarray:
    """Return the taps of one FIR filter that low-passes for `step` and then whitens.

    The whitener is an autoregressive one, fitted to `rows` (n, samples).

    Without whitening, k-means would spend its waveforms on the slow waves.
    """
    thinned = decimate(rows, low_pass(step), step).astype(float)
    thinned -= thinned.mean(axis=1, keepdims=True)
    thinned *= signal.get_window(("tukey", 0.2), thinned.shape[1])
    thinned /= thinned.std(axis=1, keepdims=True) + TINY
    size = thinned.shape[1]
    lagged = np.array([np.vdot(thinned[:, n:], thinned[:, : size - n]) for n in range(ORDER + 1)])
    lagged[0] = lagged[0] * (1 + NOISE_FLOOR) + TINY
    whitener = np.zeros(ORDER * step + 1)
    whitener[::-step] = [1, *-linalg.solve_toeplitz(lagged[:-1], lagged[1:])]
    return np.convolve(low_pass(step), whitener).astype(np.float32)


def normalised(waveforms: np.ndarray) -> np.ndarray:
    """Return the waveforms with a mean of 0 and a norm of 1 along the last axis, in float32."""
    centred = waveforms - waveforms.mean(axis=-1, keepdims=True)
    return (centred / (np.linalg.norm(centred, axis=-1, keepdims=True) + TINY)).astype(np.float32)
