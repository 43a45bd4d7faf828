"""A user's model that, unlike the forest in `examples`, can be stored and exported."""

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler


def log_deviation(segments):
    return np.log(segments.std(axis=2))


def make_model(rate_hz):
    return make_pipeline(
        FunctionTransformer(log_deviation), StandardScaler(), LinearDiscriminantAnalysis()
    )
