"""The jobs that classify stored features, and those of plain reductions of the same size."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from sklearn.decomposition import PCA
from sklearn.random_projection import GaussianRandomProjection

from forewave.autoencoder.classifiers import predict_all
from forewave.evaluation.clips import ClipTask
from forewave.files import File
from forewave.progress import progress
from forewave.storage import load_arrays, save_frame


def classify_features(
    clips: File, features: list[File], predictions: File, task: dict[str, Any]
) -> None:
    """An encoder of the `paper` split serves every fold; one fitted `in_fold` serves its own."""
    data = ClipTask(clips, **task)
    frames: list[pd.DataFrame] = []
    for arrays, meta in progress([load_arrays(path) for path in features], "Classifying features"):
        shared = meta["fold"] is None
        keys = {"setting": f"aecdnn m={meta['m']}", "split": "paper" if shared else "in_fold"}
        for fold in range(len(data.folds)) if shared else [meta["fold"]]:
            frames += _classify(data, fold, arrays["features"], task["seed"], **keys)
    save_frame(predictions, pd.concat(frames))


def classify_reductions(
    clips: File, predictions: File, task: dict[str, Any], sizes: list[int]
) -> None:
    data, seed = ClipTask(clips, **task), task["seed"]
    frames: list[pd.DataFrame] = []
    kinds = {"pca": PCA, "random_projection": GaussianRandomProjection}
    for name, m, fold in progress(
        list(product(kinds, sizes, range(len(data.folds)))), "Reductions"
    ):
        training = data.signals[data.folds[fold][0]]
        reduced = kinds[name](min(m, *training.shape), random_state=seed).fit(training)
        keys = {"setting": f"{name} m={m}", "split": "in_fold"}
        frames += _classify(data, fold, reduced.transform(data.signals), seed, **keys)
    save_frame(predictions, pd.concat(frames))


def explore_groupings(
    clips: File, features: File, predictions: File, task: dict[str, Any], groupings: list[str]
) -> None:
    """The same stored features, with other sets as the classes."""
    arrays, meta = load_arrays(features)
    frames: list[pd.DataFrame] = []
    for classes in progress(groupings, "Groupings"):
        data = ClipTask(clips, classes, task["n_splits"], task["seed"])
        for fold in range(len(data.folds)):
            keys = {"setting": classes, "split": "paper"}
            frames += _classify(data, fold, arrays["features"], task["seed"], **keys)
    save_frame(predictions, pd.concat(frames), m=meta["m"])


def _classify(
    data: ClipTask, fold: int, features: np.ndarray, seed: int, **keys: str
) -> Iterator[pd.DataFrame]:
    train, test = data.folds[fold]
    for model, probability in predict_all(
        features[train], data.labels[train], features[test], seed
    ).items():
        yield data.predictions(fold, probability, model=model, **keys)
