"""Choose the band, and fit the CSP filters of every fit."""

from typing import Any

import numpy as np

from forewave.bands import bands_below
from forewave.errors import NotEnoughData
from forewave.evaluation.splits import make_split
from forewave.files import File
from forewave.preprocessing.accounting import require_both_states
from forewave.preprocessing.segments import Segments
from forewave.progress import log, progress
from forewave.storage import load_arrays, save_arrays
from forewave.waveforms.csp import band_covariances, choose_band, csp


def measure_covariances(segments: File, covariances: File, bands: list[str]) -> None:
    data = Segments(segments)
    require_both_states(data)
    patient, rate_hz = data.meta["patient"], data.meta["rate_hz"]
    lowest = min(rate_hz, data.meta["original_rate_hz"])
    held = bands_below(lowest, bands)
    if not held:
        raise NotEnoughData(f"{patient}: {lowest:g} Hz holds none of `waveforms.bands`.")
    if left_out := [band for band in bands if band not in held]:
        log.info("%s: %g Hz cannot hold the bands %s", patient, lowest, ", ".join(left_out))
    batches = progress(data.batches(), f"Band covariances of {patient}")
    stack = np.concatenate([band_covariances(batch, rate_hz, held) for batch in batches])
    save_arrays(covariances, {"covariances": stack}, bands=held)


def select_band(
    segments: File, covariances: File, filters: File, split: dict[str, Any], inner_folds: int
) -> None:
    """Store every fit's segments and CSP filters, in the band that its fold's inner fits chose."""
    data, (stored, meta) = Segments(segments), load_arrays(covariances)
    stack, labels, splitter = stored["covariances"], data.labels, make_split(data.meta, **split)
    fits, areas, bands = [], [], []
    for fold, (train, test) in enumerate(splitter.split(data.index)):
        nested = splitter.inner(inner_folds).split(data.index.iloc[train])
        inner = [(train[a], train[b]) for a, b in nested]
        band, area = choose_band(stack, labels, inner)
        areas.append(area)
        bands.append(meta["bands"][band])
        for a, b in [(train, test), *inner]:
            weights, patterns = csp(stack[a, band], labels[a])
            masks = {"train": np.isin(range(len(data)), a), "test": np.isin(range(len(data)), b)}
            fits.append(
                masks
                | {"fold": fold, "final": a is train, "filters": weights, "patterns": patterns}
            )
    arrays = {name: np.array([fit[name] for fit in fits]) for name in fits[0]}
    arrays["average_precision"] = np.array(areas)
    about = {"split": split["name"], "held_out": splitter.held_out(data.index)}
    save_arrays(filters, arrays, bands=meta["bands"], chosen=bands, **about)
