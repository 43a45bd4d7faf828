"""Builds the two classifiers of waveform counts."""

from collections.abc import Iterator, Sequence

import numpy as np
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import MultinomialNB
from sklearn.pipeline import Pipeline, make_pipeline

MODELS = ("logistic_regression", "naive_bayes")


def logistic_regression(C: float = 1) -> Pipeline:
    """Return an unfitted logistic regression on waveform counts, as the authors ran it.

    The counts are scaled by idf and then to unit length, and the class weights are balanced. `C` is
    the inverse strength of regularisation.
    """
    model = LogisticRegression(C=C, solver="liblinear", class_weight="balanced", random_state=0)
    return make_pipeline(TfidfTransformer(), model)


def naive_bayes(alpha: float = 1) -> Pipeline:
    """Return an unfitted multinomial naive Bayes on waveform counts, smoothed by `alpha`."""
    return make_pipeline(MultinomialNB(alpha=alpha))


def make_classifier(model: str, C: float, alpha: float) -> Pipeline:
    """Return the unfitted classifier named `model`, with `C` or `alpha`, whichever it takes."""
    return logistic_regression(C) if model == "logistic_regression" else naive_bayes(alpha)


def candidates(C: Sequence[float], alpha: float) -> Iterator[tuple[str, float, Pipeline]]:
    """Yield (model, C, unfitted classifier) for each classifier to try on a pair of codebooks.

    They are a logistic regression for each `C`, and then naive Bayes, whose C is NaN.
    """
    for value in sorted(C):
        yield "logistic_regression", value, logistic_regression(value)
    yield "naive_bayes", np.nan, naive_bayes(alpha)
