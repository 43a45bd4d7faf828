"""The study's one training job."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forewave.c2spnet.entries import Entry
from forewave.c2spnet.estimators import ESTIMATORS, C2SPNet, CompressedClassifier
from forewave.c2spnet.fidelity import pcc, psnr_db
from forewave.c2spnet.search import refit
from forewave.c2spnet.search import search as run_search
from forewave.evaluation.predictions import prediction_frame
from forewave.evaluation.splits import WHOLE, make_split
from forewave.files import File, resumable
from forewave.networks.estimator import batches
from forewave.networks.hardware import keep_freed_memory
from forewave.networks.network import Rows
from forewave.preprocessing.accounting import require_both_states
from forewave.preprocessing.segments import Segments
from forewave.progress import progress
from forewave.storage import save_frame


def train_networks(
    segments: File,
    models: File,
    search: File,
    predictions: File,
    entries: list[list[Any]],
    part: tuple[int, int],
    split: dict[str, Any],
    grid: dict[str, list[float]],
    training: dict[str, Any],
    seed: int,
) -> None:
    """Search, train and test part i of n of the entries and folds."""
    data = Segments(segments)
    require_both_states(data)
    keep_freed_memory()
    patient, windows, splitter = data.meta["patient"], data.mapped(), make_split(data.meta, **split)
    folds, held_out = list(splitter.split(data.index)), splitter.held_out(data.index)
    units = list(product([Entry(*entry) for entry in entries], range(len(folds))))[
        part[0] :: part[1]
    ]

    tried, frames = [], []
    with resumable(models, segments, (entries, part, split, grid, training, seed)) as folder:
        for entry, fold in progress(units, f"Networks of {patient}"):
            (train, test), file = folds[fold], folder / entry.file(fold)
            _, validation = splitter.hold_out(data.index.iloc[train], training["validation_size"])
            estimator = make_estimator(entry, training, data.meta["rate_hz"], seed)
            keys: dict[str, Any] = {"patient": patient, "model": entry.model}
            keys |= {"setting": entry.setting, "split": split["name"], "fold": fold}
            X, y = Rows(windows, train), data.labels[train]
            rows = run_search(
                estimator, grid, X, y, validation, file, keys, held_out=held_out[fold]
            )
            if split["name"] == WHOLE and file.exists():
                refit(type(estimator), X, y, file, keys)
            tried += [keys | row for row in rows]
            probability, fidelity = _test(type(estimator), file, Rows(windows, test))
            frames.append(
                prediction_frame(data.index.iloc[test], probability, **keys).assign(**fidelity)
            )
        save_frame(search, pd.DataFrame(tried))
        save_frame(predictions, pd.concat(frames) if frames else pd.DataFrame())


def make_estimator(
    entry: Entry, training: dict[str, Any], rate_hz: float, seed: int
) -> CompressedClassifier:
    estimator = ESTIMATORS[entry.model](ratio=1 / entry.divisor, matrix=entry.matrix)
    wishes = training | {"reconstruction_weight": entry.weight, "rate_hz": rate_hz}
    known = {key: value for key, value in wishes.items() if key in estimator.get_params()}
    return estimator.set_params(random_state=seed, **known)


def _test(
    kind: type[CompressedClassifier], file: Path, windows: Rows
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Probabilities (NaN if every candidate failed), and the fidelity of any reconstruction."""
    if not file.exists():
        return np.full(len(windows), np.nan), {}
    model, fidelity = kind.load(file), {}
    if isinstance(model, C2SPNet) and model.reconstruction_weight:
        mean, deviation = map(model.arrays().get, ("mean", "deviation"))
        measures = []
        for batch in batches(windows):
            pair = [
                (x - mean) / deviation for x in (batch, model.reconstruct(model.compress(batch)))
            ]
            measures.append([pcc(*pair), psnr_db(*pair)])
        fidelity = dict(zip(("pcc", "psnr_db"), np.hstack(measures), strict=True))
    return model.predict_proba(windows)[:, 1], fidelity
