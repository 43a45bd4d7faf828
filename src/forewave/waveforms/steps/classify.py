"""Choose among the codebooks and classifiers, and test the choice."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from forewave.evaluation.metrics import mcc
from forewave.evaluation.predictions import prediction_frame
from forewave.files import File, resumable
from forewave.preprocessing.segments import Segments
from forewave.progress import progress
from forewave.storage import load_arrays, save_frame
from forewave.waveforms.classifiers import MODELS, candidates
from forewave.waveforms.model import WaveformModel
from forewave.waveforms.steps.codebooks import load_codebooks


def classify(
    segments: File,
    filters: File,
    codebooks: list[File],
    models: File,
    search: File,
    predictions: File,
    classifiers: dict[str, Any],
) -> None:
    """Choose k, P and C by the inner fits' mean MCC, and predict each fold's test segments.

    Of equal candidates, the smallest wins.
    """
    data, (fits, fit_meta) = Segments(segments), load_arrays(filters)
    (stored, meta), labels = load_codebooks(codebooks), data.labels
    names = {"patient": data.meta["patient"], "split": fit_meta["split"]}

    rows = []
    inner = list(product(np.flatnonzero(~fits["final"]), meta["grid"]))
    for fit, (k, length) in progress(inner, f"Classifiers of {names['patient']}"):
        counts = stored[f"counts/{fit}/{k}/{length}"].astype(float)
        train, test = fits["train"][fit], fits["test"][fit]
        for model, C, classifier in candidates(**classifiers):
            said = classifier.fit(counts[train], labels[train]).predict(counts[test])
            rows.append((fits["fold"][fit], model, k, length, C, mcc(labels[test], said)))
    candidate = ["fold", "model", "k", "length", "C"]
    tried = pd.DataFrame(rows, columns=[*candidate, "mcc"])
    tried = tried.groupby(candidate, dropna=False, as_index=False).mcc.mean().round({"mcc": 12})
    tried["chosen"] = tried.index.isin(tried.groupby(["fold", "model"]).mcc.idxmax())
    tried["band"] = [fit_meta["chosen"][fold] for fold in tried.fold]

    frames = []
    with resumable(models, filters, classifiers) as folder:
        for name, (fold, fit) in product(MODELS, enumerate(np.flatnonzero(fits["final"]))):
            best = tried[tried.chosen & (tried.fold == fold) & (tried.model == name)].iloc[0]
            counts, books = (
                stored[f"{x}/{fit}/{best.k}/{best.length}"] for x in ("counts", "codebooks")
            )
            train, test = fits["train"][fit], fits["test"][fit]
            options = candidates([best.C], classifiers["alpha"])
            classifier = next(option for model, _, option in options if model == name)
            classifier.fit(counts[train].astype(float), labels[train])
            fitted = WaveformModel.of(fits["filters"][fit], books, meta["window"], classifier)
            keys: dict[str, Any] = names | {"model": name, "setting": "selected", "fold": fold}
            file = folder / f"{name}_fold-{fold}.safetensors"
            fitted.save(file, held_out=fit_meta["held_out"][fold], **keys)
            probability = classifier.predict_proba(counts[test].astype(float))[:, 1]
            frames.append(prediction_frame(data.index[test], probability, **keys))
    save_frame(search, tried.assign(**names), skipped_k=meta["skipped_k"], **names)
    save_frame(predictions, pd.concat(frames))
