"""Fits a logistic regression to many more features than segments, and chooses its penalty."""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import StratifiedKFold
from sklearn.utils.class_weight import compute_sample_weight

STRENGTHS = (3.0, 30.0)
"""The values of C to choose from, for features whose variances add up to 1."""
FOLDS = 3
FAVOUR = 0.5
"""The size of a favoured feature, beside a size of 1 for all the others together."""
LEAST_GAIN = 0.15
"""Favour must cut the log loss by this much, as those features were fitted to the same segments."""


def fit_regression(
    features: np.ndarray, labels: np.ndarray, may_favour: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Fit a logistic regression, and return its weights (classes, p) and biases (classes,).

    `features` is (n, p) and standardised. A softmax of the scores gives the probabilities.

    The classes weigh equally. A few telling features would drown among thousands, so those in the
    mask `may_favour` (p,) are penalised less if that helps. That and C are chosen on unbroken runs
    of the segments, as neighbours are alike.
    """
    n, p = features.shape
    is_wide = p > 2 * n
    if is_wide:  # the weights lie in the span of the segments, where there are fewer to fit
        variances, vectors = np.linalg.eigh((features @ features.T).astype(float) / p)
        kept = variances >= 1e-6 * variances[-1]
        sizes = np.sqrt(np.abs(variances[kept])) + 1e-12
        plain = vectors[:, kept] * sizes
    else:
        plain = features / np.float32(np.sqrt(p))
    favoured = np.hstack([plain, FAVOUR * features[:, may_favour]])

    design = plain
    loss, strength = _best_strength(plain, labels)
    if may_favour.any():
        favoured_loss, favoured_strength = _best_strength(favoured, labels)
        if favoured_loss < loss - LEAST_GAIN:
            design = favoured
            strength = favoured_strength
    regression = _regression(strength).fit(design, labels)

    weights, extra = np.hsplit(regression.coef_, [plain.shape[1]])
    if is_wide:
        weights = (weights / sizes @ vectors[:, kept].T).astype(np.float32) @ features / np.sqrt(p)
    weights = weights / np.sqrt(p)
    if design is favoured:
        weights[:, may_favour] += FAVOUR * extra
    if len(weights) == 1:
        return np.vstack([0 * weights, weights]), np.array([0, *regression.intercept_])
    return weights, regression.intercept_


def _best_strength(features: np.ndarray, labels: np.ndarray) -> tuple[float, float]:
    """Return the lowest cross-validated loss among the `STRENGTHS`, and the C that gives it."""
    if np.bincount(labels).min() < FOLDS:
        return np.inf, STRENGTHS[0]
    return min((_loss(features, labels, strength), strength) for strength in STRENGTHS)


def _regression(strength: float) -> LogisticRegression:
    """Return an unfitted logistic regression with balanced classes, and `strength` as its C."""
    return LogisticRegression(C=strength, class_weight="balanced", max_iter=1000)


def _loss(features: np.ndarray, labels: np.ndarray, strength: float) -> float:
    """Return the class-balanced log loss of cross-validation at C = `strength`."""
    probabilities = np.empty((len(labels), labels.max() + 1))
    for train, test in StratifiedKFold(FOLDS).split(features, labels):
        fitted = _regression(strength).fit(features[train], labels[train])
        probabilities[test] = fitted.predict_proba(features[test])
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    return log_loss(labels, probabilities, sample_weight=compute_sample_weight("balanced", labels))
