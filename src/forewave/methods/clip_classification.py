"""Runs the autoencoder study's jobs that classify clips, from learned features or plain ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.pipeline import Pipeline
from sklearn.random_projection import GaussianRandomProjection

from forewave.autoencoder.ensemble import MODELS, predict_all
from forewave.autoencoder.rivals import bag_of_waves, spectrum_forest
from forewave.autoencoder.task import ClipTask, Encoded
from forewave.config.settings import ClipTaskSettings
from forewave.methods.cross_validation import Tested, cross_validate
from forewave.methods.predictions import Identity
from forewave.runtime.progress import progress
from forewave.splits import Fold
from forewave.storage import save_frame
from forewave.storage.atomic_files import File

REDUCTIONS = {"pca": PCA, "random_projection": GaussianRandomProjection}


def classify_features(
    clips: File, features: Sequence[File], predictions: File, task: ClipTaskSettings
) -> None:
    """Cross-validate every classifier on each encoder's features, and store the predictions.

    An encoder of the `paper` split serves every fold. One that was fitted `in_fold` serves only its
    own fold.
    """
    data = ClipTask(clips, **task)
    frames = []
    for encoded in progress(list(map(Encoded.load, features)), "Classifying features"):
        if encoded.fold is None:
            split = "paper"
            folds = range(len(data.folds))
        else:
            split = "in_fold"
            folds = range(encoded.fold, encoded.fold + 1)
        identity = _identity(data, split, "aecdnn", f"m={encoded.m}", encoded.m)
        frames.append(_classify(data, identity, dict.fromkeys(folds, encoded.features)))
    save_frame(predictions, pd.concat(frames))


def classify_reductions(
    clips: File, predictions: File, task: ClipTaskSettings, sizes: list[int]
) -> None:
    """Cross-validate every classifier on PCA and random projections, and store the predictions.

    Each reduction is fitted on a fold's training clips, with each of the `sizes` as its dimension.
    """
    data = ClipTask(clips, **task)
    frames = []
    for name, m in progress(list(product(REDUCTIONS, sizes)), "Reductions"):
        features = {}
        for fold in data.folds:
            training = data.signals[fold.train]
            reduction = REDUCTIONS[name](min(m, *training.shape), random_state=data.seed)
            features[fold.number] = reduction.fit(training).transform(data.signals)
        frames.append(_classify(data, _identity(data, "in_fold", name, f"m={m}", m), features))
    save_frame(predictions, pd.concat(frames))


def explore_groupings(
    clips: File, features: File, predictions: File, task: ClipTaskSettings, groupings: list[str]
) -> None:
    """Cross-validate every classifier with each of the `groupings` of sets as the classes.

    All use one encoder's stored `features`. The predictions are stored.
    """
    encoded = Encoded.load(features)
    frames = []
    for classes in progress(groupings, "Groupings"):
        data = ClipTask(clips, classes, task["n_splits"], task["seed"])
        identity = Identity(data.patient, "", classes, "paper")
        in_each_fold = dict.fromkeys(range(len(data.folds)), encoded.features)
        frames.append(_classify(data, identity, in_each_fold))
    save_frame(predictions, pd.concat(frames), m=encoded.m)


def clip_baselines(clips: File, predictions: File, task: ClipTaskSettings) -> None:
    """Cross-validate two baselines on the clips, and store their predictions.

    They are a log spectrum with a random forest, and the bag of waves, on the encoders' folds.
    """
    data = ClipTask(clips, **task)
    window = round(data.rate_hz)
    fewest_clips = min(np.bincount(data.labels[fold.train]).min() for fold in data.folds)
    k = min(32, int(fewest_clips) * (data.signals.shape[1] // window))

    def fit_and_test(pipeline: Pipeline, fold: Fold) -> Tested:
        fitted = clone(pipeline).fit(data.signals[fold.train], data.labels[fold.train])
        return Tested(fitted.predict_proba(data.signals[fold.test])[:, 1])

    forest = spectrum_forest(data.seed)
    bag = bag_of_waves(k, 60, window, data.seed)
    frames = []
    for features, size, model, pipeline in [
        ("log_spectrum", "bins=129", "random_forest", forest),
        ("bag_of_waves", f"k={k} P=60", "logistic_regression", bag),
    ]:
        identity = replace(_identity(data, "in_fold", features, size), model=model)
        fit = partial(fit_and_test, pipeline)
        frames.append(cross_validate(identity, data.index, data.folds, fit))
    save_frame(predictions, pd.concat(frames))


def _identity(data: ClipTask, split: str, features: str, size: str, m: int = 0) -> Identity:
    """Return the identity of predictions from these features. The caller fills in the `model`."""
    setting = f"{features} {size}"
    return Identity(data.patient, "", setting, split, features=features, size=size, m=m)


def _classify(
    data: ClipTask, identity: Identity, features: Mapping[int, np.ndarray]
) -> pd.DataFrame:
    """Return the test predictions of all classifiers and their vote.

    `features` has an array of (clips, m) for the number of each fold that is to be tested.
    """

    @cache
    def probabilities(number: int) -> dict[str, np.ndarray]:
        fold = data.folds[number]
        X = features[number]
        return predict_all(X[fold.train], data.labels[fold.train], X[fold.test], data.seed)

    def test(model: str, fold: Fold) -> Tested:
        return Tested(probabilities(fold.number)[model])

    folds = [data.folds[number] for number in features]
    return pd.concat(
        cross_validate(replace(identity, model=model), data.index, folds, partial(test, model))
        for model in MODELS
    )
