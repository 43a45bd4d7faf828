"""Chooses the frequency band, and fits CSP filters to every training set of a split."""

from dataclasses import dataclass

import numpy as np

from forewave.bands import bands_below
from forewave.config.settings import SplitSettings
from forewave.errors import NotEnoughData
from forewave.preprocessing.accounting import require_both_states
from forewave.preprocessing.metadata import Groups
from forewave.preprocessing.segments import Segments
from forewave.runtime.progress import log, progress
from forewave.splits import Fold, make_split
from forewave.storage import Record
from forewave.storage.atomic_files import File
from forewave.waveforms.csp import band_covariances, choose_band, csp


@dataclass(frozen=True)
class Covariances(Record):
    """Holds each segment's band `covariances`, (segments, bands, channels, channels) in µV²."""

    covariances: np.ndarray
    bands: list[str]


@dataclass(frozen=True)
class Fits(Record):
    """Holds the segments and CSP filters of every fit of a split.

    A fit is one training set with its test set: a fold's own, which is final, or an inner fold's.

    Attributes
    ----------
    train, test : whether each segment is on that side, (fits, segments).
    fold, final : each fit's fold, and whether it is that fold's final fit, (fits,).
    filters, patterns : from CSP, (fits, 2, channels).
    average_precision : each of the `bands`' mean over the inner fits, (folds, bands).
    chosen, held_out : each fold's band, and the time that it holds out.
    """

    train: np.ndarray
    test: np.ndarray
    fold: np.ndarray
    final: np.ndarray
    filters: np.ndarray
    patterns: np.ndarray
    average_precision: np.ndarray
    bands: list[str]
    chosen: list[str]
    split: str
    held_out: list[Groups | None]

    def final_fit(self, fold: int) -> int:
        """Return the index of the fit that trains on all of a fold's training segments."""
        return int(np.flatnonzero(self.final)[fold])

    def folds(self) -> list[Fold]:
        """Return the split's outer folds, with the indices of their training and test segments."""
        sides = zip(self.train[self.final], self.test[self.final], strict=True)
        return [
            Fold(number, np.flatnonzero(train), np.flatnonzero(test), self.held_out[number])
            for number, (train, test) in enumerate(sides)
        ]


def measure_covariances(segments: File, covariances: File, bands: list[str]) -> None:
    """Store each segment's covariance in those of the `bands` that its recording can hold."""
    data = Segments(segments)
    require_both_states(data)
    patient = data.meta["patient"]
    rate_hz = data.meta["rate_hz"]
    lowest_hz = min(rate_hz, data.meta["original_rate_hz"])
    usable = bands_below(lowest_hz, bands)
    if not usable:
        raise NotEnoughData(f"{patient}: {lowest_hz:g} Hz holds none of `waveforms.bands`.")
    if left_out := [band for band in bands if band not in usable]:
        log.info("%s: %g Hz cannot hold the bands %s", patient, lowest_hz, ", ".join(left_out))
    batches = progress(data.batches(), f"Band covariances of {patient}")
    stack = np.concatenate([band_covariances(batch, rate_hz, usable) for batch in batches])
    Covariances(stack, usable).save(covariances)


def select_band(
    segments: File, covariances: File, filters: File, split: SplitSettings, inner_folds: int
) -> None:
    """Choose each fold's band by inner cross-validation, and store the CSP filters as `Fits`."""
    data = Segments(segments)
    measured = Covariances.load(covariances)
    labels = data.labels
    splitter = make_split(data.meta, split)
    folds = splitter.make_folds(data.index)
    everything = np.arange(len(data))

    fits = []
    areas = []
    chosen = []
    for fold in folds:
        nested = splitter.inner(inner_folds).split(data.index.iloc[fold.train])
        inner = [(fold.train[train], fold.train[test]) for train, test in nested]
        band, area = choose_band(measured.covariances, labels, inner)
        areas.append(area)
        chosen.append(measured.bands[band])
        for i, (train, test) in enumerate([(fold.train, fold.test), *inner]):
            weights, patterns = csp(measured.covariances[train, band], labels[train])
            fits.append(
                {
                    "train": np.isin(everything, train),
                    "test": np.isin(everything, test),
                    "fold": fold.number,
                    "final": i == 0,
                    "filters": weights,
                    "patterns": patterns,
                }
            )
    Fits(
        **{name: np.array([fit[name] for fit in fits]) for name in fits[0]},
        average_precision=np.array(areas),
        bands=measured.bands,
        chosen=chosen,
        split=split["name"],
        held_out=[fold.held_out for fold in folds],
    ).save(filters)
