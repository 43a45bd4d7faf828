"""The job that runs a `Classifier`, ours or a user's, under every split."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from sklearn.base import clone

from forewave.files import File, resumable
from forewave.methods import METHODS, OWN
from forewave.methods.classifier import Classifier
from forewave.methods.cross_validation import Tested, cross_validate
from forewave.methods.own import OwnModel
from forewave.methods.predictions import Identity
from forewave.preprocessing.accounting import require_both_states
from forewave.preprocessing.segments import Segments
from forewave.settings import SplitSettings
from forewave.splits import Fold, make_split
from forewave.storage import save_arrays, save_frame, skippable


def fit_method(
    segments: File,
    features: File,
    models: Sequence[File],
    predictions: Sequence[File],
    method: str,
    splits: Sequence[SplitSettings],
    seed: int,
    file: str | None = None,
    digest: str | None = None,
) -> None:
    """Store the method's features, and the models and predictions of each of the `splits`.

    A user's own method comes with its `file`, whose `digest` only makes an edit rerun this job.
    """
    data = Segments(segments)
    require_both_states(data)
    if file:
        classifier = OwnModel(file, data.meta["rate_hz"], seed)
    else:
        classifier = METHODS[method].estimator_class().for_segments(data.meta, seed)
    X = features_of(classifier, data)
    # Features that are as large as the signal are cheaper to compute again than to keep.
    is_kept = X.dtype.kind in "biuf" and X.size < np.prod(data.shape)
    if file and classifier.has_features and not classifier.gives_again(next(data.batches()), X):
        classifier.repeats = False
        is_kept = False  # or streaming would mix these features with others
    save_arrays(features, {"features": X} if is_kept else {}, model=method)

    fit = partial(fit_and_test, classifier, X, data.labels)
    for split, folder, tested in zip(splits, models, predictions, strict=True):
        identity = Identity(data.meta["patient"], method, OWN if file else "fixed", split["name"])
        with skippable(folder, tested):
            folds = make_split(data.meta, split).make_folds(data.index)
            with resumable(folder, segments, split) as work:
                frame = cross_validate(identity, data.index, folds, fit, work)
            save_frame(tested, frame)


def features_of(classifier: Classifier, data: Segments) -> np.ndarray:
    """The part that needs no labels, for all segments. The signal itself stays on disk."""
    if not classifier.has_features:
        return data.mapped()
    return np.concatenate([classifier.features(batch) for batch in data.batches()])


def fit_and_test(classifier: Classifier, X: np.ndarray, y: np.ndarray, fold: Fold) -> Tested:
    model = clone(classifier).fit_features(X[fold.train], y[fold.train])
    return Tested(model.predict_features(X[fold.test])[:, 1], model)
