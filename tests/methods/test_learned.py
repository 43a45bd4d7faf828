import json

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from forewave.methods.learned import learned_state, restore
from forewave.waveforms import BandCSP

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(60, 5))
Y = (X[:, 0] + RANDOM.normal(size=60) > 0).astype(int)


def through_json(fitted):
    arrays, attributes, _ = learned_state(fitted)
    return restore(clone(fitted), arrays, json.loads(json.dumps(attributes)))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "estimator",
    [
        make_pipeline(SimpleImputer(), StandardScaler(), PCA(3), LinearDiscriminantAnalysis()),
        make_pipeline(make_union(PCA(2), MinMaxScaler()), LogisticRegression()),
        MLPClassifier(4, max_iter=20),
    ],
)
def test_a_restored_estimator_predicts_the_same(estimator):
    fitted = estimator.fit(X[:40], Y[:40])
    restored = through_json(fitted)
    np.testing.assert_array_equal(restored.predict_proba(X[40:]), fitted.predict_proba(X[40:]))


def test_text_and_dictionaries_survive():
    fitted = BandCSP(128).fit(RANDOM.normal(size=(60, 3, 256)), Y)
    restored = through_json(fitted)
    assert restored.band_ == fitted.band_
    assert restored.average_precision_ == fitted.average_precision_


def test_the_names_of_columns_survive():
    fitted = StandardScaler().fit(pd.DataFrame(X, columns=list("abcde")))
    assert through_json(fitted).feature_names_in_.tolist() == list("abcde")


def test_what_is_no_data_is_named():
    fitted = GridSearchCV(LogisticRegression(), {"C": [1, 2]}).fit(X, Y)
    assert "GridSearchCV.best_estimator_" in learned_state(fitted)[2]
