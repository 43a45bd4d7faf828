"""The job that puts a user's own scikit-learn estimator through a study's splits."""

import runpy
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from forewave.errors import InputError
from forewave.evaluation.predictions import OWN, prediction_frame
from forewave.evaluation.splits import make_split
from forewave.files import File
from forewave.preprocessing.accounting import require_both_states
from forewave.preprocessing.segments import Segments
from forewave.progress import progress
from forewave.storage import save_frame


def compare(
    segments: File, predictions: File, model: str, file: str, digest: str, split: dict[str, Any]
) -> None:
    """Fit and test the estimator that `file` makes. Its `digest` only makes an edit rerun this."""
    data = Segments(segments)
    require_both_states(data)
    make = runpy.run_path(file).get("make_model")
    if not (make and hasattr(estimator := make(data.meta["rate_hz"]), "predict_proba")):
        raise InputError(
            f"{file} must define make_model(rate_hz), and that must return a scikit-learn "
            "classifier with predict_proba. See examples/own_model.py."
        )
    if isinstance(estimator, Pipeline) and isinstance(
        features := estimator[0], FunctionTransformer
    ):
        # Such a step learns nothing, so it runs once for all folds and the signal stays on disk.
        X = np.concatenate([features.transform(batch.copy()) for batch in data.batches()])
        estimator = estimator[1:]
    else:
        X = data.mapped()
    keys = {"patient": data.meta["patient"], "model": model, "setting": OWN, "split": split["name"]}
    folds, frames = list(make_split(data.meta, **split).split(data.index)), []
    for fold, (train, test) in enumerate(progress(folds, f"{model} of {keys['patient']}")):
        fitted = clone(estimator).fit(X[train], data.labels[train])
        probability = fitted.predict_proba(X[test])[:, 1]
        frames.append(prediction_frame(data.index.iloc[test], probability, fold=fold, **keys))
    save_frame(predictions, pd.concat(frames))
