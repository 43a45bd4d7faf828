"""Makes the wave bank a method of the workflow."""

from typing import Any, Self

import numpy as np

from forewave.errors import NotEnoughData
from forewave.methods.classifier import Classifier
from forewave.preprocessing.metadata import SegmentsMeta
from forewave.waveforms import bank


class WaveBank(bank.WaveBank, Classifier):
    """The wave bank as a `Classifier`, which reads its segments from disk.

    All of it is learned with labels, so it has no features that folds could share.
    """

    reads_from_disk = True

    @classmethod
    def for_segments(cls, meta: SegmentsMeta, seed: int) -> Self:
        method = cls(meta["rate_hz"], seed)
        try:
            method._layouts(meta["samples"])
        except ValueError:
            too_short = f"{meta['patient']}: the segments are too short for wave_bank."
            raise NotEnoughData(too_short) from None
        return method

    def fit_features(self, features: Any, y: np.ndarray) -> Self:
        return self.fit(features, y)

    def predict_features(self, features: Any) -> np.ndarray:
        return self.predict_proba(features)
