"""The job that predicts all held-out time, a few segments at a time, storing no signal."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forewave.errors import NotEnoughData
from forewave.evaluation.predictions import KEYS, prediction_frame
from forewave.files import File
from forewave.models import load_model
from forewave.preprocessing.batches import cleaned_batches
from forewave.preprocessing.plan import belongs
from forewave.sources import Patient, open_timeline
from forewave.storage import load_frame, read_meta, save_frame


def stream(outcomes: File, models: list[File], predictions: File, patient: Patient) -> None:
    """Clean each planned segment once, for every fold's model that held its time out."""
    (plan, meta), timeline = load_frame(outcomes), open_timeline(patient)
    files = [file for folder in models for file in sorted(Path(folder).glob("*.safetensors"))]
    if not files:
        raise NotEnoughData(f"{meta['patient']}: no alarms, as no seizure could be held out.")
    folds: list[tuple[Any, ...]] = []
    for file in files:
        about = read_meta(file)
        keys = {key: about[key] for key in [*KEYS, "fold"]}
        folds.append((load_model(file), belongs(plan, pd.DataFrame(about["held_out"])), keys))

    wanted = plan[np.any([held for _, held, _ in folds], axis=0)]
    what, frames = f"Held-out time of {meta['patient']}", []
    for index, signals in cleaned_batches(timeline, wanted, meta, what):
        for model, held, keys in folds:
            if (own := held[index]).any():
                probability = model.predict_proba(signals[own])[:, 1]
                frames.append(prediction_frame(plan.loc[index[own]], probability, **keys))
    save_frame(predictions, pd.concat(frames), **meta)
