"""The two classifiers of waveform counts."""

from collections.abc import Iterator, Sequence

import numpy as np
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import MultinomialNB
from sklearn.pipeline import Pipeline, make_pipeline

MODELS = ("logistic_regression", "naive_bayes")


def logistic_regression(C: float = 1) -> Pipeline:
    """As the authors ran it: idf-scaled counts of unit length, and balanced class weights."""
    model = LogisticRegression(C=C, solver="liblinear", class_weight="balanced", random_state=0)
    return make_pipeline(TfidfTransformer(), model)


def naive_bayes(alpha: float = 1) -> Pipeline:
    return make_pipeline(MultinomialNB(alpha=alpha))


def make_classifier(model: str, C: float, alpha: float) -> Pipeline:
    """One of `MODELS`, with the setting that applies to it."""
    return logistic_regression(C) if model == "logistic_regression" else naive_bayes(alpha)


def candidates(C: Sequence[float], alpha: float) -> Iterator[tuple[str, float, Pipeline]]:
    """(model, C, unfitted classifier) for all that share a pair of codebooks."""
    for value in sorted(C):
        yield "logistic_regression", value, logistic_regression(value)
    yield "naive_bayes", np.nan, naive_bayes(alpha)
