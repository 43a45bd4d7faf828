"""Add a model of your own to the comparison. It gets the same segments, folds and scores as ours.

forewave run waveforms_unseen --config evaluation.compare.line_length=examples/own_model.py
"""

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer


def line_length(segments, rate_hz):
    """(segments, channels) in µV/s, from (segments, channels, samples) in µV."""
    return np.abs(np.diff(segments)).mean(axis=2) * rate_hz


def make_model(rate_hz):
    # A FunctionTransformer in first place is applied a few segments at a time, to spare memory.
    return make_pipeline(
        FunctionTransformer(line_length, kw_args={"rate_hz": rate_hz}),
        RandomForestClassifier(class_weight="balanced", random_state=0),
    )
