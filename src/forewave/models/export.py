"""The job that makes a patient's refitted models ready to leave the workflow."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import forewave
from forewave.errors import NotEnoughData
from forewave.evaluation.alarms import AlarmRule
from forewave.files import File
from forewave.methods.loading import load_model
from forewave.models.patient import Provenance, checksum
from forewave.models.span import training_span
from forewave.preprocessing.segments import Segments
from forewave.settings import Basis
from forewave.storage import load_arrays, read_meta, save_arrays, save_npz, skippable


def export_models(
    segments: File,
    fitted: Sequence[File],
    predictions: Sequence[File],
    models: Sequence[File],
    methods: Sequence[str],
    study: str,
    threshold: float,
    basis: Basis,
    main_method: str = "",
    main: File = "",
    arrays: File = "",
) -> None:
    """Store each method's fit on all segments, with all that `forewave predict` needs.

    The sequences have an entry for each of the `methods`. The study's `main_method` is also stored
    as `main`, and as plain `arrays`.
    """
    data = Segments(segments)
    meta = data.meta
    provenance = Provenance(
        channels=meta["channels"],
        cleaning=meta["cleaning"],
        protocol=meta["protocol"],
        rate_hz=meta["rate_hz"],
        original_rate_hz=meta["original_rate_hz"],
        samples=meta["samples"],
        study=study,
        basis=basis,
        training_span=training_span(data.index, meta),
        alarm_rule=asdict(AlarmRule.of(meta["protocol"], threshold)),
        forewave_version=forewave.__version__,
    )
    for method, folder, tested, model in zip(methods, fitted, predictions, models, strict=True):
        is_main = method == main_method
        with skippable(model, *([main, arrays] if is_main else [])):
            read_meta(tested)  # if the fit was skipped, this passes the reason on
            file = _fitted_model(folder, method, meta["patient"])
            _export(file, model, provenance, is_main=False)
            if is_main:
                _export(file, main, provenance, is_main=True)
                # A network gives only its sensor's part. The others' stored arrays are all plain,
                # and reading them as such spares this job the import of scikit-learn.
                plain = load_model(file).arrays() if study == "c2spnet" else load_arrays(file)[0]
                about = {"patient": meta["patient"], "channels": meta["channels"]}
                save_npz(arrays, {**plain, **about, "rate_hz": meta["rate_hz"], "basis": basis})


def _fitted_model(folder: File, method: str, patient: str) -> Path:
    for file in Path(folder).glob("*.safetensors"):
        meta = read_meta(file)
        if "needs_pickle" in meta:
            raise NotEnoughData(f"{patient}: {meta['needs_pickle']}")
        if meta["model"] == method:
            return file
    raise NotEnoughData(f"{patient}: no model, as its loss turned NaN. Try a lower learning rate.")


def _export(fitted: File, model: File, provenance: Provenance, is_main: bool) -> None:
    weights, meta = load_arrays(fitted)
    meta = {
        key: meta[key] for key in meta if key not in ("split", "fold", "held_out", "training_share")
    }
    meta |= {**provenance, "is_main": is_main}
    save_arrays(model, weights, **meta, checksum=checksum(weights, meta))
