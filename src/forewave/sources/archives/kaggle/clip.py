"""Reads one clip's MATLAB file, of either contest."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from forewave.errors import InputError
from forewave.sources.timeline import Signal

MOST_CHANNELS = 128
LONGEST_S = 3600 / 5
MELBOURNE_HZ = 400


class About(NamedTuple):
    """Holds a clip's channels, rate, length and place in its hour, `sequence` (0 if unknown)."""

    channels: tuple[str, ...]
    rate_hz: float
    samples: int
    sequence: int


def describe(path: Path) -> About:
    """Read a clip's channels, rate, length and place in its hour, and check they are plausible."""
    fields = _fields(path)
    channels, samples = _signal(fields).shape
    rate_hz = float(fields.get("sampling_frequency", fields.get("iEEGsamplingRate", MELBOURNE_HZ)))
    is_plausible = 64 <= rate_hz <= 32768 and 0 < channels <= MOST_CHANNELS
    if not (is_plausible and 0 < samples <= LONGEST_S * rate_hz):
        raise InputError(
            f"has {channels} channels of {samples:,} samples at {rate_hz:g} Hz, which is no clip "
            "of ten minutes. Use the contest's file."
        )
    names = [str(name) for name in np.ravel(fields.get("channels", []))]
    if len(set(names)) != channels:
        names = [f"E{number + 1}" for number in range(channels)]
    return About(tuple(names), rate_hz, samples, int(fields.get("sequence", 0)))


def read_clip(path: Path) -> Signal:
    """Read a clip's signal, (channels, samples).

    A damaged file can crash the parser, so pass only one that `describe` has read within `guarded`.
    """
    return _signal(_fields(path))


def _fields(path: Path) -> dict[str, Any]:
    """Return the fields of the MATLAB struct that holds the clip."""
    from scipy.io import loadmat  # not while the Snakefile is parsed: it is slow to import

    # One of Melbourne's clips has a wrong checksum, and sound samples.
    found = loadmat(path, simplify_cells=True, verify_compressed_data_integrity=False)
    return next((x for x in found.values() if isinstance(x, dict) and "data" in x), found)


def _signal(fields: dict[str, Any]) -> Signal:
    """Return a clip's samples as (channels, samples).

    The clips of 2014 have a row for each channel, and Melbourne's a column.
    """
    data = np.asarray(fields["data"], np.float32)
    return np.atleast_2d(data if "sampling_frequency" in fields else np.ascontiguousarray(data.T))
