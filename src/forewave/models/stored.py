"""Open a stored estimator of any kind."""

from importlib import import_module
from typing import Any

from forewave.errors import InputError
from forewave.files import File
from forewave.storage import read_meta

MODULES = {
    "BandPower": "forewave.evaluation.band_power",
    "WaveformModel": "forewave.waveforms.model",
    **dict.fromkeys(
        ("C2SPNet", "EEGNet", "TruongNet", "XuNet", "ZhangNet"), "forewave.c2spnet.estimators"
    ),
}
"""A file names only its class, and so cannot have any other code imported."""


def load_model(path: File) -> Any:
    """An estimator whose `predict_proba` takes cleaned (segments, channels, samples) in µV."""
    if (kind := read_meta(path).get("estimator")) not in MODULES:
        raise InputError(f"{path} holds no model that predicts from recordings. Name another file.")
    return getattr(import_module(MODULES[kind]), kind).load(path)
