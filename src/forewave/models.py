"""Open a stored model of any kind. Each has `predict_proba` of (segments, channels, samples)."""

from importlib import import_module
from typing import Any

from forewave.errors import InputError
from forewave.files import File
from forewave.storage import read_meta

MODULES = {
    "BandPower": "forewave.baselines.band_power",
    "C2SPNet": "forewave.c2spnet.estimators",
    "WaveformModel": "forewave.waveforms.model",
}


def load_model(path: File) -> Any:
    if (kind := read_meta(path).get("estimator")) not in MODULES:
        raise InputError(f"{path} holds no model that predicts from recordings. Name another file.")
    return getattr(import_module(MODULES[kind]), kind).load(path)
