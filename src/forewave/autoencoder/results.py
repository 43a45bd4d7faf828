"""Stored predictions as the paper arranges them: a row for each m, a column for each classifier."""

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from forewave.evaluation.metrics import confusion, from_confusion
from forewave.files import File
from forewave.storage import join_frames

CLASSIFIERS = {
    "knn": "k-NN",
    "svm_linear": "SVM1",
    "svm_rbf": "SVM2",
    "decision_tree": "DT",
    "random_forest": "RF",
    "mlp": "MLP",
    "adaboost": "ADB",
    "gaussian_nb": "GNB",
}
COLUMNS = CLASSIFIERS | {"average": "Average", "ensemble": "Ensemble"}


def fold_means(predictions: pd.DataFrame, metric: str) -> pd.DataFrame:
    """A metric's mean over folds: a row for each setting, a column for each model."""
    groups = predictions.groupby(["setting", "model", "fold"], sort=False)
    if metric == "auroc":
        values = np.array([roc_auc_score(own.label, own.probability) for _, own in groups])
    else:
        counts = [confusion(own.label, own.prediction) for _, own in groups]
        values = from_confusion(np.array(counts))[metric]
    by_fold = pd.Series(values, groups.size().index)
    means = by_fold.groupby(["setting", "model"], sort=False).mean().unstack(sort=False)
    if set(CLASSIFIERS) <= set(means):
        means = means.assign(average=means[list(CLASSIFIERS)].mean(axis=1))[list(COLUMNS)]
    return means.rename_axis(columns=None)


def by_size(predictions: list[File], metric: str) -> pd.DataFrame:
    means = fold_means(join_frames(predictions), metric)
    means.index = pd.Index([int(setting.split("=")[1]) for setting in means.index], name="m")
    return means.sort_index()


def signed_rank(accuracy: pd.DataFrame, rope: float) -> tuple[np.ndarray, np.ndarray]:
    """The Bayesian signed-rank test of the ensemble against SVM2, over the sizes m.

    Returns posterior samples (n, 3) of how often the ensemble is (better, equivalent, worse), and
    the probability that each of the three is the most frequent.
    """
    from baycomp import SignedRankTest  # it loads Matplotlib

    ensemble, svm = accuracy.ensemble.to_numpy(), accuracy.svm_rbf.to_numpy()
    samples = SignedRankTest.sample(ensemble, svm, rope, nsamples=20_000, random_state=0)
    top = np.isclose(samples, samples.max(axis=1, keepdims=True))  # a tie is shared
    return samples, np.mean(top / top.sum(axis=1, keepdims=True), axis=0)
