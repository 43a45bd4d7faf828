"""The job that predicts all held-out time, a few segments at a time, storing no signal."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from forewave.errors import NotEnoughData
from forewave.evaluation import forecasts
from forewave.files import File
from forewave.fitted import Model
from forewave.methods.predictions import KEYS, Identity, prediction_frame
from forewave.methods.steps import open_fold
from forewave.preprocessing.batches import cleaned_batches
from forewave.preprocessing.metadata import PlanMeta, load_outcomes
from forewave.preprocessing.plan import Protocol, belongs
from forewave.preprocessing.recorded import NEITHER, all_segments, as_met, nearest_rows
from forewave.preprocessing.segments import Segments
from forewave.progress import log
from forewave.sources import Patient, open_timeline
from forewave.splits import split_of
from forewave.storage import Arrays, load_arrays, load_present, read_meta, save_arrays, save_frame


class FoldModel(NamedTuple):
    """A fold's model, its stored metadata, and whether it held out each recorded segment."""

    model: Model
    about: dict[str, Any]
    held_out: np.ndarray

    @property
    def reader(self) -> tuple[str, tuple[int, ...]]:
        """Folds of one method that take the same channels share their features."""
        return self.about["model"], tuple(self.about.get("picks", ()))


def stream(
    segments: File,
    outcomes: File,
    features: Sequence[File],
    models: Sequence[File],
    predictions: File,
    continuous: File,
    recorded: File,
    patient: Patient,
    compare: Mapping[str, str],
    seed: int,
    tested: Sequence[str] = (),
) -> None:
    """Clean each recorded segment once, for every fold's model that held its time out.

    `continuous` gets all predictions, and `predictions` those of the protocol's two states.
    `recorded` gets the usable segments, and their features for the methods that are `tested`
    against chance. `features` are those that were kept of the drawn segments, and `compare` has the
    Python file of each of the user's own models.
    """
    data = Segments(segments)
    plan, meta = load_outcomes(outcomes)
    files = [file for folder in models for file in sorted(Path(folder).glob("*.safetensors"))]
    if not files:
        raise NotEnoughData(f"{meta['patient']}: no alarms, as no seizure could be held out.")
    protocol = Protocol(**meta["protocol"])
    timeline = open_timeline(patient)
    rows = all_segments(timeline, plan, protocol)
    stored = load_present(load_arrays, features)
    kept = {about["model"]: arrays["features"] for arrays, about in stored if arrays}
    missing: list[str] = []
    readers: dict[tuple[str, tuple[int, ...]], list[FoldModel]] = {}
    for fold in _open(files, rows, data, kept, compare, seed, missing):
        readers.setdefault(fold.reader, []).append(fold)

    drawn_row = pd.Index(data.index.start_s).get_indexer(rows.start_s)  # -1 if it was not drawn
    what = f"Recorded time of {meta['patient']}"
    batches = cleaned_batches(
        as_met(timeline, protocol.target), rows, meta["cleaning"], protocol.length_s, what
    )
    probabilities = {key: np.full((len(x), len(rows)), np.nan) for key, x in readers.items()}
    for_tests: dict[str, list[np.ndarray]] = {name: [] for name in tested if name in kept}
    is_usable = np.zeros(len(rows), bool)
    for index, signals in batches:
        is_usable[index] = True
        for (name, picks), folds in list(readers.items()):
            model = folds[0].model
            try:
                if model.reads_times:
                    X = rows.start_s[index].to_numpy()
                elif picks:
                    X = model.features(signals[:, picks])
                else:
                    X = _features(model, signals, kept.get(name), drawn_row[index])
                for fold, probability in zip(folds, probabilities[name, picks], strict=True):
                    if (held := fold.held_out[index]).any():
                        probability[index[held]] = fold.model.predict_features(X[held])[:, 1]
                if name in for_tests and not picks:
                    for_tests[name].append(X)
            except Exception as error:
                if name not in compare:
                    raise
                # A fault in a user's model must not cost the other methods their alarms.
                log.warning("%s failed on held-out time.", name, exc_info=True)
                missing.append(
                    f"{meta['patient']}: no alarms for {name}, as it raised "
                    f"{type(error).__name__} on held-out time. The log of `stream` has more."
                )
                del readers[name, picks]
                for_tests.pop(name, None)

    frames = [
        _frame(fold, probability, rows, is_usable, meta, data.labels.mean())
        for key, folds in readers.items()
        for fold, probability in zip(folds, probabilities[key], strict=True)
    ]
    streamed = pd.concat(frames).sort_values("start_s", kind="stable")
    streamed = pd.concat(own for _, own in streamed.groupby(KEYS, sort=False))
    if protocol.target == "preictal" and not meta["no_clock"]:
        streamed = _with_reference(streamed, meta)
    save_frame(continuous, streamed, **meta, missing=missing)
    planned = streamed[(streamed.state != NEITHER) & streamed.is_usable]
    save_frame(predictions, planned.drop(columns="is_usable"), **meta, missing=missing)
    arrays = {name: np.concatenate(parts) for name, parts in for_tests.items() if parts}
    save_arrays(recorded, {"segments.is_usable": is_usable, **arrays})


def _open(
    files: Sequence[File],
    rows: pd.DataFrame,
    data: Segments,
    kept: Arrays,
    compare: Mapping[str, str],
    seed: int,
    missing: list[str],
) -> Iterator[FoldModel]:
    """A model that cannot be had adds its reason to `missing`."""
    for file in files:
        about = read_meta(file)
        if "needs_pickle" in about and "picks" in about:  # the others' segments are not at hand
            no_alarms = f"{about['patient']}: no alarms under the {about['split']} split."
            missing.append(f"{no_alarms} {about['needs_pickle']}")
            continue
        model = open_fold(file, data, kept, compare, seed)
        yield FoldModel(model, about, belongs(rows, pd.DataFrame(about["held_out"])))


def _frame(
    fold: FoldModel,
    probability: np.ndarray,
    rows: pd.DataFrame,
    is_usable: np.ndarray,
    meta: PlanMeta,
    drawn_share: float,
) -> pd.DataFrame:
    """A fold's predictions, and for a predictor its forecasts. A rejected segment has NaN."""
    held = rows[fold.held_out]
    probability = probability[fold.held_out]
    frame = prediction_frame(held, probability, Identity.of(fold.about), fold.about["fold"])
    frame["recording"] = held.recording.to_numpy()
    frame["state"] = held.state.to_numpy()
    frame["is_usable"] = is_usable[fold.held_out]
    frame.loc[frame.state == NEITHER, ["label", "seizure", "block"]] = -1
    if meta["protocol"]["target"] == "preictal" and not meta["no_clock"]:
        assumed = 0.5 if fold.model.is_balanced else fold.about.get("training_share", drawn_share)
        frame["base_rate"] = rate = _base_rate(fold, rows, meta)
        frame["forecast"] = forecasts.corrected(probability, assumed, rate)
    return frame


def _base_rate(fold: FoldModel, rows: pd.DataFrame, meta: PlanMeta) -> float:
    """The rate of seizures in the fold's training time, which knows of no held-out onset."""
    if "base_rate" in fold.about:  # it trained on other patients
        return fold.about["base_rate"]
    is_training = ~fold.held_out
    if split_of(fold.about["split"]).past_only:
        is_training[fold.held_out.argmax() :] = False
    onsets_s = forecasts.onsets_of(meta)
    at_onsets = nearest_rows(rows, pd.DataFrame({"start_s": onsets_s, "end_s": onsets_s}))
    return forecasts.base_rate(
        rows[is_training], onsets_s[is_training[at_onsets]], meta["protocol"]
    )


def _with_reference(streamed: pd.DataFrame, meta: PlanMeta) -> pd.DataFrame:
    """Add what came of each forecast, and what past seizure times alone would have said."""
    issued_s = np.unique(streamed.end_s)
    place = issued_s.searchsorted(streamed.end_s)
    reference = np.empty(len(streamed))
    for rate in streamed.base_rate.unique():
        has_rate = (streamed.base_rate == rate).to_numpy()
        reference[has_rate] = forecasts.reference(issued_s, meta, rate)[place[has_rate]]
    outcome = forecasts.outcomes(issued_s, forecasts.onsets_of(meta), meta["protocol"])[place]
    return streamed.assign(reference=reference, outcome=outcome.astype(int))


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
