"""The compiled steps of shift-invariant k-means.

A *piece* is the P samples of a window that start at some shift. Float32 FFTs only screen the
pieces, with an allowance for their rounding; whichever might win is then compared in float64.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from forewave.waveforms._compile import kernel
from forewave.waveforms._fourier import SIZE, correlate, peak, prefetch, transform

HOP = SIZE // 2  # Windows too long for one FFT are cut into blocks that overlap by half.
BATCH = 32  # Threads take turns at this many windows, which evens out their work.
SLACK = 1e-6  # Radians, for the rounding of an arccosine near 1.


class Windows(NamedTuple):
    """What is worked out once about n windows, for all iterations and starts."""

    samples: np.ndarray  # (n, L)
    peaks: np.ndarray  # (n,) largest magnitude
    spreads: np.ndarray  # (n,) standard deviation
    spectra: np.ndarray  # (n, blocks, SIZE) of the window at unit norm
    gains: np.ndarray  # (n, shifts) norm of the window / norm of the piece, padded with NaN


class Codebook(NamedTuple):
    """The k centroids, in the forms that the search needs."""

    units: np.ndarray  # (k, P) at unit norm
    spectra: np.ndarray  # (k, blocks, SIZE)
    travel: np.ndarray  # (k,) angle through which each has turned so far


class Matches(NamedTuple):
    """Each window's best match, and the bounds that say when it may have changed.

    The angle between a piece and a centroid changes by no more than the centroid turns. Bounds
    are stored offset by the centroid's travel, so they stay true without being rewritten.
    """

    labels: np.ndarray  # (n,)
    shifts: np.ndarray  # (n,)
    cosines: np.ndarray  # (n,) as last computed
    upper: np.ndarray  # (n,) the match's angle is at most upper + travel
    lower: np.ndarray  # (n, k) that of any other piece and centroid is at least lower − travel


@kernel
def _largest(values: np.ndarray) -> float:
    """The largest magnitude, or NaN if there is one."""
    bits, top = values.view(np.int64), 0  # As integers, they sort the same way and vectorise.
    for p in range(len(bits)):
        top = max(top, bits[p] & (2**63 - 1))
    return np.int64(top).view(np.float64)


@kernel
def _scale(largest: float) -> float:
    """A factor that keeps squares from overflowing or vanishing."""
    return math.ldexp(1.0, min(-math.frexp(largest)[1], 1000))


@kernel
def _transform_blocks(values: np.ndarray, factor: float, width: int, spectra: np.ndarray) -> None:
    for b in range(len(spectra)):
        block, source = spectra[b], values[b * HOP : b * HOP + width]
        for p in range(len(source)):
            block[p] = source[p] * factor
        padding = block[len(source) :]
        for p in range(len(padding)):
            padding[p] = 0
        transform(block)


@kernel
def _piece_energies(x: np.ndarray, length: int, energies: np.ndarray) -> None:
    """Adds each piece's two parts, either side of a multiple of `length`.

    A running sum would subtract, and lose quiet pieces that follow loud ones.
    """
    for start in range(0, len(x) - length + 1, length):
        before, after, out = x[start:], x[start + length : start + 2 * length], energies[start:]
        total = 0.0
        for p in range(length):
            q = np.uint64(length - 1 - p)
            total += before[q] ** 2
            out[q] = total
        total, out = 0.0, out[1:]
        for p in range(min(length - 1, len(after))):
            total += after[p] ** 2
            out[p] += total


@kernel
def describe(windows: Windows, length: int, scratch: np.ndarray, rank: int, ranks: int) -> None:
    """Fills in this thread's share of `windows` from their samples. Scratch is (2, L)."""
    x, energies, n = scratch[0], scratch[1], len(windows.samples)
    for i in range(n * rank // ranks, n * (rank + 1) // ranks):
        samples, gains = windows.samples[i], windows.gains[i]
        windows.peaks[i] = _largest(samples)
        scale, total, energy, scatter = _scale(windows.peaks[i]), 0.0, 0.0, 0.0
        for p in range(len(x)):
            x[p] = samples[p] * scale
        for p in range(len(x)):
            total += x[p]
            energy += x[p] ** 2
        for p in range(len(x)):
            scatter += (x[p] - total / len(x)) ** 2
        windows.spreads[i] = math.sqrt(scatter / len(x)) / scale
        _transform_blocks(x, 1 / math.sqrt(energy) if energy else 0.0, SIZE, windows.spectra[i])

        _piece_energies(x, length, energies)
        n_shifts = len(x) - length + 1
        for s in range(n_shifts):
            share = np.float32(max(energies[s] / energy, 1e-30))
            gains[s] = np.float32(1) / np.sqrt(share) if energies[s] else np.float32(0)
        for s in range(n_shifts, len(gains)):
            gains[s] = np.nan


@kernel
def aim(codebook: Codebook, centroids: np.ndarray, which: np.ndarray, unit: np.ndarray) -> None:
    """Turns the codebook's entries `which` towards centroids (k, P). `unit` is scratch, (P,)."""
    for j in which:
        centroid, old = centroids[j], codebook.units[j]
        scale, energy, apart, along = _scale(_largest(centroid)), 0.0, 0.0, 0.0
        for p in range(len(unit)):
            unit[p] = centroid[p] * scale
        for p in range(len(unit)):
            energy += unit[p] ** 2
        factor = 1 / math.sqrt(energy) if energy else 0.0
        for p in range(len(unit)):
            new = unit[p] * factor
            apart += (new - old[p]) ** 2
            along += (new + old[p]) ** 2
            old[p] = new
        codebook.travel[j] += 2 * math.atan2(math.sqrt(apart), math.sqrt(along))
        width = SIZE if codebook.spectra.shape[1] == 1 else HOP
        _transform_blocks(unit, factor, width, codebook.spectra[j])


@numba.njit(fastmath=False)
def _scaled(value: float, scale: float) -> float:
    """A product that the compiler may not put off until after squaring."""
    return value * scale


@kernel
def _cosine(piece: np.ndarray, scale: float, unit: np.ndarray) -> float:
    dot, energy = 0.0, 0.0
    for p in range(len(unit)):
        value = _scaled(piece[p], scale)
        dot += value * unit[p]
        energy += value * value
    return dot / math.sqrt(energy) if energy else 0.0


@kernel
def _angle(cosine: float) -> float:
    return math.acos(min(max(cosine, -1.0), 1.0))


@kernel
def _stored(cosine: float, travel: float) -> float:
    """A lower bound as `Matches` keeps it, which rounding to float32 will not raise."""
    return (_angle(cosine) + travel) * (1 - 2.0**-23)


@kernel
def _correlate_blocks(
    window: np.ndarray, centroid: np.ndarray, out: np.ndarray, term: np.ndarray
) -> None:
    """Correlates at every shift, by overlap-save where one FFT is not enough."""
    for b in range(len(window) - len(centroid) + 1):
        block = out[b * HOP :]
        for part in range(len(centroid)):
            correlate(window[b + part], centroid[part], term if part else block)
            for s in range(HOP if part else 0):
                block[s] += term[s]


@kernel
def _rematch(
    windows: Windows, codebook: Codebook, matches: Matches, i: int, scratch: np.ndarray
) -> None:
    """Finds window i's best match among the centroids that its bounds do not rule out."""
    samples, gains, lower = windows.samples[i], windows.gains[i], matches.lower[i]
    scale, travel, correlations = _scale(windows.peaks[i]), codebook.travel, scratch[0]
    label, shift = matches.labels[i], matches.shifts[i]
    best = _cosine(samples[shift:], scale, codebook.units[label])
    reach = _angle(best) + SLACK
    for j in range(len(lower)):
        if lower[j] - travel[j] > reach:
            continue
        _correlate_blocks(windows.spectra[i], codebook.spectra[j], correlations, scratch[1])
        if j == label:
            correlations[shift] = np.nan
        lower[j] = np.inf
        while True:  # Try shifts, the most promising first, until none that is left can win.
            ceiling, s = peak(correlations, gains)
            if ceiling < best:
                break
            correlations[s] = np.nan
            rival, cosine = j, _cosine(samples[s:], scale, codebook.units[j])
            if cosine > best or (cosine == best and (j, s) < (label, shift)):
                rival, cosine, label, shift, best = label, best, j, s, cosine
                reach = _angle(best) + SLACK
            # Whichever of the two lost now bounds its centroid.
            lower[rival] = min(lower[rival], _stored(cosine, travel[rival]))
        lower[j] = min(lower[j], _stored(np.float64(ceiling), travel[j]))
    matches.labels[i], matches.shifts[i], matches.cosines[i] = label, shift, best
    matches.upper[i] = reach - travel[label]


@kernel
def _fetch(values: np.ndarray) -> None:
    """Asks for each 64-byte cache line."""
    for p in range(0, len(values), 64 // values.itemsize):
        prefetch(values, p)


@kernel
def search(
    windows: Windows,
    codebook: Codebook,
    matches: Matches,
    scratch: np.ndarray,
    rank: int,
    ranks: int,
) -> None:
    """Brings this thread's share of `matches` up to date. Scratch is float32, (2, ≥ L + SIZE)."""
    n, travel, waiting = len(windows.samples), codebook.travel, -1
    for start in range(rank * BATCH, n, ranks * BATCH):
        for i in range(start, min(start + BATCH, n)):
            lower, reach = matches.lower[i], matches.upper[i] + travel[matches.labels[i]]
            rivals = 0
            for j in range(len(lower)):
                rivals += lower[j] - travel[j] <= reach
            if rivals and windows.peaks[i]:
                # Memory is the slow part, so fetch this window while matching the one before.
                shift = matches.shifts[i]
                _fetch(windows.samples[i, shift : shift + codebook.units.shape[1]])
                _fetch(windows.spectra[i, 0])
                _fetch(windows.gains[i])
                if waiting >= 0:
                    _rematch(windows, codebook, matches, waiting, scratch)
                waiting = i
    if waiting >= 0:
        _rematch(windows, codebook, matches, waiting, scratch)


@kernel
def accumulate(
    samples: np.ndarray,
    which: np.ndarray,
    labels: np.ndarray,
    shifts: np.ndarray,
    sign: float,
    sums: np.ndarray,
) -> None:
    """Adds sign × the matched piece of the windows `which` to their clusters' sums (k, P)."""
    for i in which:
        piece, total = samples[i, shifts[i] :], sums[labels[i]]
        for p in range(len(total)):
            total[p] += sign * piece[p]
