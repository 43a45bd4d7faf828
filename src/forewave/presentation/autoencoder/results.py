"""Arranges scores as the paper does: a row per number of features m, a column per classifier."""

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from forewave.methods.predictions import join_predictions
from forewave.metrics import confusion, from_confusion
from forewave.storage.atomic_files import File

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
    """Return a metric's mean over folds: a row for each setting, a column for each model."""
    groups = predictions.groupby(["setting", "model", "fold"], sort=False)
    if metric == "auroc":
        values = np.array([roc_auc_score(fold.label, fold.probability) for _, fold in groups])
    else:
        counts = [confusion(fold.label, fold.prediction) for _, fold in groups]
        values = from_confusion(np.array(counts))[metric]
    by_fold = pd.Series(values, groups.size().index)
    means = by_fold.groupby(["setting", "model"], sort=False).mean()
    # pandas 2 can mix up the cells if it is told not to sort, so the order is restored afterwards.
    means = means.unstack().loc[means.index.unique("setting"), means.index.unique("model")]
    if set(CLASSIFIERS) <= set(means):
        means = means.assign(average=means[list(CLASSIFIERS)].mean(axis=1))[list(COLUMNS)]
    return means.rename_axis(columns=None)


def by_size(predictions: list[File], metric: str) -> pd.DataFrame:
    """Return a metric's mean over folds: a row per number of features m, a column per model."""
    joined = join_predictions(predictions)
    sizes = joined.groupby("setting").m.first()
    return fold_means(joined, metric).rename(index=sizes).rename_axis("m").sort_index()


def signed_rank(accuracy: pd.DataFrame, rope: float) -> tuple[np.ndarray, np.ndarray]:
    """Run the Bayesian signed-rank test of the ensemble against the RBF SVM, over the sizes m.

    Accuracies that differ by less than `rope` count as equivalent.

    Returns posterior samples (n, 3) of how often the ensemble is (better, equivalent, worse), and
    the probability that each of the three is the most frequent.
    """
    from baycomp import SignedRankTest  # it loads Matplotlib

    ensemble = accuracy.ensemble.to_numpy()
    svm = accuracy.svm_rbf.to_numpy()
    samples = SignedRankTest.sample(ensemble, svm, rope, nsamples=20_000, random_state=0)
    top = np.isclose(samples, samples.max(axis=1, keepdims=True))  # a tie is shared
    return samples, np.mean(top / top.sum(axis=1, keepdims=True), axis=0)
