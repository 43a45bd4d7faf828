"""The job that predicts all held-out time, a few segments at a time, storing no signal."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from forewave.errors import NotEnoughData
from forewave.files import File
from forewave.fitted import Model
from forewave.methods.loading import load_model
from forewave.methods.own import OwnModel
from forewave.methods.predictions import Identity, prediction_frame
from forewave.methods.steps import features_of
from forewave.preprocessing.batches import cleaned_batches
from forewave.preprocessing.metadata import load_outcomes
from forewave.preprocessing.plan import belongs
from forewave.preprocessing.segments import Segments
from forewave.progress import log
from forewave.sources import Patient, open_timeline
from forewave.storage import Arrays, load_arrays, load_present, read_meta, save_frame


class FoldModel(NamedTuple):
    """A fold's model, and whether it held out each planned segment."""

    identity: Identity
    fold: int
    model: Model
    held_out: np.ndarray


def stream(
    segments: File,
    outcomes: File,
    features: Sequence[File],
    models: Sequence[File],
    predictions: File,
    patient: Patient,
    compare: Mapping[str, str],
    seed: int,
) -> None:
    """Clean each planned segment once, for every fold's model that held its time out.

    `features` are those that were kept of the drawn segments, and `compare` has the Python file
    of each of the user's own models.
    """
    data = Segments(segments)
    plan, meta = load_outcomes(outcomes)
    timeline = open_timeline(patient)
    files = [file for folder in models for file in sorted(Path(folder).glob("*.safetensors"))]
    if not files:
        raise NotEnoughData(f"{meta['patient']}: no alarms, as no seizure could be held out.")
    stored = load_present(load_arrays, features)
    kept = {about["model"]: arrays["features"] for arrays, about in stored if arrays}

    by_method: dict[str, list[FoldModel]] = {}
    for file in files:
        about = read_meta(file)
        if "needs_pickle" in about:
            model = _fit_again(file, data, kept, compare, seed)
        else:
            model = load_model(file, compare)
        held_out = belongs(plan, pd.DataFrame(about["held_out"]))
        fold = FoldModel(Identity.of(about), about["fold"], model, held_out)
        by_method.setdefault(about["model"], []).append(fold)

    wanted = np.any([fold.held_out for folds in by_method.values() for fold in folds], axis=0)
    drawn_row = pd.Index(data.index.start_s).get_indexer(plan.start_s)  # -1 if it was not drawn
    what = f"Held-out time of {meta['patient']}"
    length_s = meta["protocol"]["length_s"]
    batches = cleaned_batches(timeline, plan[wanted], meta["cleaning"], length_s, what)
    frames: dict[str, list[pd.DataFrame]] = {name: [] for name in by_method}
    missing = []
    for index, signals in batches:
        for name in list(frames):
            folds = by_method[name]
            try:
                X = _features(folds[0].model, signals, kept.get(name), drawn_row[index])
                frames[name] += _predict(folds, X, plan.loc[index])
            except Exception as error:
                if name not in compare:
                    raise
                # A fault in a user's model must not cost the other methods their alarms.
                log.warning("%s failed on held-out time.", name, exc_info=True)
                missing.append(
                    f"{meta['patient']}: no alarms for {name}, as it raised "
                    f"{type(error).__name__} on held-out time. The log of `stream` has more."
                )
                del frames[name]
    streamed = pd.concat(frame for method in frames.values() for frame in method)
    save_frame(predictions, streamed, **meta, missing=missing)


def _predict(folds: list[FoldModel], X: np.ndarray, rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Each fold's predictions for those of the plan's `rows` that it held out."""
    for fold in folds:
        tested = fold.held_out[rows.index]
        if tested.any():
            probability = fold.model.predict_features(X[tested])[:, 1]
            yield prediction_frame(rows[tested], probability, fold.identity, fold.fold)


def _features(
    model: Model, signals: np.ndarray, kept: np.ndarray | None, rows: np.ndarray
) -> np.ndarray:
    """Take each segment's features from its row of `kept`, and compute them where that is -1."""
    if kept is None:
        return model.features(signals)
    features = kept[rows]
    if (missing := rows < 0).any():
        features[missing] = model.features(signals[missing])
    return features


def _fit_again(
    file: File, data: Segments, kept: Arrays, compare: Mapping[str, str], seed: int
) -> Model:
    """A user's model that could not be stored, from the same segments and seed as before."""
    arrays, about = load_arrays(file)
    name = about["model"]
    model = OwnModel(compare[name], data.meta["rate_hz"], seed)
    X = kept[name] if name in kept else features_of(model, data)
    return model.fit_features(X[arrays["train"]], data.labels[arrays["train"]])
