"""Compares a C²SP-Net's reconstruction with those of plain codecs that send as many numbers."""

from typing import Any

import numpy as np
import torch

from forewave.c2spnet.codecs import autocovariance, block_means, linear_decoder, low_pass
from forewave.c2spnet.estimators import C2SPNet
from forewave.c2spnet.fidelity import CODECS, column, pcc, psnr_db
from forewave.networks.estimator import batches

COLUMNS = [column(measure, codec) for codec in CODECS for measure in ("pcc", "psnr_db")]


class Codecs:
    """Compresses and restores windows with a trained C²SP-Net, and with three plain codecs.

    All windows are (windows, channels, samples) in µV. The `training` ones fit the linear decoder.
    """

    def __init__(self, model: C2SPNet, training: Any) -> None:
        self.model = model
        sensor = model.arrays()
        self.mean = sensor["mean"]
        self.deviation = sensor["deviation"]
        matrix = sensor.get("matrix", np.eye(model.shape_[1])) * sensor.get("gain", 1)
        lags = autocovariance(map(self._standardised, batches(training)))
        self.decoder = linear_decoder(*(torch.tensor(x).float() for x in (matrix, lags))).numpy()

    def restore(self, windows: np.ndarray) -> dict[str, np.ndarray]:
        """Return the windows after each of the `CODECS` has compressed and restored them."""
        code = self.model.compress(windows)
        return {
            "": self.model.reconstruct(code),
            "linear": code @ self.decoder * self.deviation + self.mean,
            "block_means": block_means(windows, code.shape[2]),
            "low_pass": low_pass(windows, code.shape[2]),
        }

    def measure(self, windows: np.ndarray) -> list[np.ndarray]:
        """Return each codec's correlation and PSNR, each (windows,), in the order of `COLUMNS`.

        They are measured on the standardised signal.
        """
        original = self._standardised(windows)
        restored = map(self._standardised, self.restore(windows).values())
        return [measure(original, x) for x in restored for measure in (pcc, psnr_db)]

    def _standardised(self, windows: np.ndarray) -> np.ndarray:
        """Return the windows less the stored mean, over the stored deviation."""
        return (windows - self.mean) / self.deviation
