"""The job that makes a patient's refitted model ready to leave the workflow."""

from dataclasses import asdict
from pathlib import Path

import forewave
from forewave.errors import NotEnoughData
from forewave.evaluation.alarm_scores import rule_of
from forewave.files import File
from forewave.models.patient import checksum
from forewave.models.span import training_span
from forewave.models.stored import load_model
from forewave.preprocessing.segments import Segments
from forewave.storage import load_arrays, read_meta, save_arrays, save_npz

CARRIED = ("patient", "channels", "cleaning", "protocol", "rate_hz", "original_rate_hz", "samples")


def export_model(
    segments: File,
    fitted: File,
    predictions: File,
    model: File,
    arrays: File,
    study: str,
    kind: str,
    threshold: float,
    basis: str,
) -> None:
    """Store the model of this `kind` in the folder `fitted`, whole and as plain arrays."""
    data = Segments(segments)
    read_meta(predictions)  # if the fit was skipped, this passes the reason on
    if not (file := next(Path(fitted).glob(f"{kind}_*.safetensors"), None)):
        raise NotEnoughData(
            f"{data.meta['patient']}: no model, as its loss turned NaN. Try a lower learning rate."
        )
    weights, meta = load_arrays(file)
    meta = {key: meta[key] for key in meta if key not in ("split", "fold", "held_out")}
    meta |= {key: data.meta[key] for key in CARRIED} | {
        "study": study,
        "basis": basis,
        "training_span": training_span(data.index, data.meta),
        "alarm_rule": asdict(rule_of(data.meta, threshold)),
        "forewave_version": forewave.__version__,
    }
    save_arrays(model, weights, **meta, checksum=checksum(weights, meta))
    about = {key: meta[key] for key in ("patient", "channels", "rate_hz", "basis")}
    save_npz(arrays, load_model(file).arrays() | about)
