"""Runs the autoencoder paper's eight classifiers, and takes their vote."""

import warnings

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator
from sklearn.ensemble import AdaBoostClassifier, RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier


def classifiers(seed: int) -> dict[str, BaseEstimator]:
    """Return the paper's eight classifiers by name, unfitted and set as in the authors' code."""
    return {
        "knn": KNeighborsClassifier(3),
        "svm_linear": SVC(kernel="linear"),
        "svm_rbf": SVC(),
        "decision_tree": DecisionTreeClassifier(max_depth=5, random_state=seed),
        "random_forest": RandomForestClassifier(10, max_features=1, random_state=seed),
        "mlp": MLPClassifier(random_state=seed),
        "adaboost": AdaBoostClassifier(random_state=seed),
        "gaussian_nb": GaussianNB(),
    }


MODELS = [*classifiers(0), "ensemble"]


def vote(probabilities: np.ndarray) -> np.ndarray:
    """Return the share of classifiers that say 1 for each clip, from (classifiers, clips).

    The ensemble says 1 if the share exceeds a half, so a tie goes to 0.
    """
    return np.mean(probabilities > 0.5, axis=0)


def predict_all(
    train: np.ndarray, y: np.ndarray, test: np.ndarray, seed: int
) -> dict[str, np.ndarray]:
    """Fit the eight classifiers on `train`, and return their probabilities of 1 for `test`.

    Both are features (clips, m). The result has (clips,) by classifier, and the vote as "ensemble".

    An SVM has no probability, so its margin is squashed to the same range.
    """
    probabilities = {}
    for name, classifier in classifiers(seed).items():
        if not np.ptp(train, axis=0).any():  # every feature is dead: only the prior is left
            probabilities[name] = np.full(len(test), y.mean())
            continue
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model = make_pipeline(MinMaxScaler(), classifier).fit(train.astype(float), y)
        if isinstance(classifier, SVC):
            probabilities[name] = expit(model.decision_function(test))
        else:
            probabilities[name] = model.predict_proba(test)[:, 1]
    return probabilities | {"ensemble": vote(np.array(list(probabilities.values())))}
