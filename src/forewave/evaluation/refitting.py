"""The job that tests methods against chance, by fitting them again on surrogates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from sklearn.base import clone

from forewave.errors import NotEnoughData
from forewave.evaluation.surrogates import SurrogateTest
from forewave.files import File
from forewave.methods import method_of
from forewave.methods.classifier import Classifier
from forewave.methods.predictions import KEYS
from forewave.methods.refit import Recipe, refit
from forewave.methods.steps import make_classifier, open_fold
from forewave.preprocessing.batches import cleaned_batches
from forewave.preprocessing.cleaning import Cleaner
from forewave.preprocessing.metadata import load_outcomes
from forewave.preprocessing.plan import Protocol
from forewave.preprocessing.recorded import all_segments, as_met, nearest_rows
from forewave.preprocessing.segments import Segments, write_segments
from forewave.progress import log
from forewave.settings import SplitSettings
from forewave.sources import Patient, Timeline, open_timeline
from forewave.splits import Fold, make_split
from forewave.storage import load_arrays, load_frame, read_meta, save_frame

Refit = Callable[[np.ndarray], np.ndarray]
"""From the source of each recorded segment's signal, to the compared segments' probabilities."""


def try_surrogates(
    segments: File,
    outcomes: File,
    continuous: File,
    recorded: File,
    tests: File,
    patient: Patient,
    splits: Sequence[SplitSettings],
    tested: Sequence[str],
    surrogates: int,
    recipe: Recipe,
) -> None:
    """Store `p_chance` for the methods that are `tested`, and for those that need no refit."""
    streamed = load_frame(continuous)[0]
    features = load_arrays(recorded)[0]
    data = Segments(segments)
    plan, meta = load_outcomes(outcomes)
    protocol = Protocol(**meta["protocol"])
    timeline = open_timeline(patient)
    rows = all_segments(timeline, plan, protocol)[features.pop("segments.is_usable")]
    rows = rows.reset_index(drop=True)
    timeline = as_met(timeline, protocol.target)

    results = []
    missing = []
    for name, predictions in streamed.groupby("split", sort=False):
        split = next((split for split in splits if split["name"] == name), None)
        folds = make_split(meta, split).make_folds(data.index) if split else []
        held_out = [fold.held_out for fold in folds if fold.held_out] or [meta["groups"]]
        try:
            test = SurrogateTest(rows, meta, held_out)
        except NotEnoughData as why:
            missing.append(f"{meta['patient']}: no test against chance under {name}, as {why}.")
            continue
        on_signal = OnSignal(data, timeline, rows, test.compared, recipe, Path(tests).parent)
        for key, own in predictions.groupby(KEYS, sort=False):
            _, model, setting, _ = key
            probability = own.set_index("start_s").probability.reindex(rows.start_s).to_numpy()
            observed = probability[test.compared.row]
            again: Refit
            if np.isnan(observed).any():  # its training failed
                continue
            if method_of(model, setting).takes == "times":
                results.append((*key, 1.0))  # it reads no signal, so every surrogate ties with it
                continue
            if not split:  # the model has not met this patient, and so is the same for all
                again = partial(_moved, probability, test.compared)
            elif model in features:
                classifier = make_classifier(
                    model, meta, recipe["seed"], recipe["compare"].get(model)
                )
                again = partial(
                    on_features, classifier, features[model], rows, data.index, folds, test.compared
                )
            elif model in tested:
                again = partial(on_signal.refit, model, setting, split)
            else:
                continue
            results.append((*key, test.p_value(observed, again, surrogates, recipe["seed"])))
    frame = pd.DataFrame(results, columns=[*KEYS, "p_chance"]).astype({"p_chance": float})
    save_frame(tests, frame, missing=missing)


def _moved(probability: np.ndarray, compared: pd.DataFrame, sources: np.ndarray) -> np.ndarray:
    return probability[sources[compared.row]]


def on_features(
    classifier: Classifier,
    features: np.ndarray,
    recorded: pd.DataFrame,
    drawn: pd.DataFrame,
    folds: Sequence[Fold],
    compared: pd.DataFrame,
    sources: np.ndarray,
) -> np.ndarray:
    """Refit only the part that needs labels, from the `features` of all `recorded` segments."""
    X = features[sources[nearest_rows(recorded, drawn)]]
    y = (drawn.seizure >= 0).to_numpy(int)
    probability = np.empty(len(compared))
    for number, rows in compared.groupby("fold"):
        train = folds[number].train
        model = clone(classifier).fit_features(X[train], y[train])
        probability[rows.index] = model.predict_features(features[sources[rows.row]])[:, 1]
    return probability


@dataclass
class OnSignal:
    """Repeats a method's whole search on a surrogate's signal, within a temporary `folder`.

    Models that share a search meet the same surrogates, so their results are remembered.
    """

    data: Segments
    timeline: Timeline
    recorded: pd.DataFrame
    compared: pd.DataFrame
    recipe: Recipe
    folder: Path
    _known: dict[tuple[str, str, bytes], np.ndarray] = field(default_factory=dict)

    def refit(
        self, model: str, setting: str, split: SplitSettings, sources: np.ndarray
    ) -> np.ndarray:
        key = model, setting, sources.tobytes()
        if key not in self._known:
            log.info("%s: fitting %s on a surrogate", self.data.meta["patient"], model)
            with TemporaryDirectory(dir=self.folder, prefix=".surrogate-") as scratch:
                segments = Path(scratch, "segments.parquet")
                self._write(segments, sources)
                (out,) = refit([model], segments, split, Path(scratch), self.recipe)
                self._predict(segments, out / "models", sources)
        return self._known.get(key, np.full(len(self.compared), np.nan))

    def _write(self, file: Path, sources: np.ndarray) -> None:
        meta = self.data.meta
        cleaner = Cleaner.from_settings(**meta["cleaning"])
        length_s = meta["protocol"]["length_s"]
        places = self.recorded.iloc[sources[nearest_rows(self.recorded, self.data.index)]]
        signals = (
            cleaner.clean(self.timeline, place.recording, place.start_s, length_s)
            for place in places.itertuples()
        )
        write_segments(file, zip(self.data.index.to_dict("records"), signals, strict=True), meta)

    def _predict(self, segments: Path, models: Path, sources: np.ndarray) -> None:
        meta = self.data.meta
        compare = self.recipe["compare"]
        fitted = [
            (read_meta(file), open_fold(file, Segments(segments), {}, compare, self.recipe["seed"]))
            for file in sorted(models.glob("*.safetensors"))
        ]
        places = self.recorded.iloc[sources[self.compared.row]].reset_index(drop=True)
        length_s = meta["protocol"]["length_s"]
        folds = self.compared.fold.to_numpy()
        for index, signals in cleaned_batches(
            self.timeline, places, meta["cleaning"], length_s, f"A surrogate of {meta['patient']}"
        ):
            for about, model in fitted:
                key = about["model"], about["setting"], sources.tobytes()
                probability = self._known.setdefault(key, np.full(len(places), np.nan))
                if (held := folds[index] == about["fold"]).any():
                    probability[index[held]] = model.predict_proba(signals[held])[:, 1]
