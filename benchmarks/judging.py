"""Takes simulated patients through the workflow's own plan, splits, classifiers and tests."""

from dataclasses import asdict
from typing import NamedTuple

import nulls
import numpy as np
import pandas as pd
from scipy.special import logit
from sklearn.metrics import roc_auc_score

from forewave.errors import NotEnoughData
from forewave.evaluation.chance.confounders import covariates_at
from forewave.evaluation.chance.shifts import make_test
from forewave.evaluation.verdicts import cohort_p
from forewave.methods.band_power import BandPower
from forewave.methods.linear import Linear
from forewave.preprocessing.plan import groups_of, plan_segments
from forewave.preprocessing.recorded import all_segments, nearest_rows
from forewave.preprocessing.segmenting import describe
from forewave.sources.features import TableOverTime
from forewave.splits import SPLITS, make_split
from forewave.splits.fold import labels_of

COHORT = 20
SHARED_FEATURES = 9
"""Models of other patients take this many features at most, which all of Wang's patients have."""


class Planned:
    """Holds all of a patient's run that needs no features. It raises `NotEnoughData`."""

    def __init__(self, timeline, protocol, splits, gap_s=1800):
        plan = plan_segments(timeline, protocol)
        self.drawn = plan[plan.drawn].reset_index(drop=True)
        if self.drawn.empty:
            raise NotEnoughData
        self.meta = describe(timeline, asdict(protocol), plan)
        self.meta["groups"] = groups_of(plan).to_dict("list")
        self.folds = {
            name: make_split(self.meta, {"name": name, "gap_s": gap_s, "max_folds": 5}).make_folds(
                self.drawn
            )
            for name in splits
            if not SPLITS[name].across_patients
        }
        self.segments = all_segments(timeline, plan, protocol.for_timeline(timeline))
        self.times_s = self.segments.start_s.to_numpy()
        self.rows = nearest_rows(self.segments, self.drawn)
        self.labels = labels_of(self.drawn)
        self.tests = {name: self.test(name) for name in splits}

    def test(self, split, covariates=None):
        held_out = [fold.held_out for fold in self.folds.get(split, [])] or [self.meta["groups"]]
        return make_test(self.segments, self.meta, SPLITS[split], held_out, covariates)

    def outputs(self, X, split, kind):
        """Return each fold's log-odds for all recorded time."""
        return np.array(
            [
                log_odds(kind().fit_features(X[self.rows[x.train]], self.labels[x.train]), X)
                for x in self.folds[split]
            ]
        )

    def auc(self, outputs, split):
        folds = self.folds[split]
        tested = np.concatenate([outputs[x.number, self.rows[x.test]] for x in folds])
        return roc_auc_score(np.concatenate([self.labels[x.test] for x in folds]), tested)

    def sleep_stages(self, asleep):
        """Return the covariates that a table of sleep, with a row every minute, would give."""
        times_s = np.arange(60, self.times_s[-1] + 3600, 60)
        table = TableOverTime("", ("asleep",), 60, times_s, None, 1.0 * asleep(times_s)[:, None])
        return covariates_at(self.times_s, table, self.meta)


def log_odds(model, X):
    return logit(model.predict_features(X)[:, 1].clip(1e-7, 1 - 1e-7))


class Drawn(NamedTuple):
    patient: nulls.Patient
    planned: Planned
    X: np.ndarray


_PLANS = {}


def draw(kind, timelines, protocol, splits, random, direction, **options):
    """Draw patients of a kind until one can be tested under all the `splits`."""
    while True:
        timeline = timelines[random.integers(len(timelines))]
        patient = kind(timeline, random, direction)
        key = (id(timeline), protocol, splits) if patient.timeline is timeline else None
        if key is None or key not in _PLANS:
            try:
                _PLANS[key] = timeline, Planned(patient.timeline, protocol, splits, **options)
            except NotEnoughData:
                _PLANS[key] = timeline, None
        if planned := _PLANS[key][1]:
            return Drawn(patient, planned, patient.features(planned.times_s))


def judge_cohort(kind, timelines, protocol, splits, seed, **options):
    """Return a row for each patient of one cohort and each split, with the `cohort_p` in each.

    A confounder moves all of a cohort's features one way, so other patients can teach it too.
    Patients who sleep are also tested with their sleep as a `covariate`.
    """
    random = np.random.default_rng(seed)
    direction = random.normal(0, 2, nulls.FEATURES)
    cohort = [
        draw(kind, timelines, protocol, splits, random, direction, **options) for _ in range(COHORT)
    ]
    rows = []
    for drawn in cohort:
        patient, planned, X = drawn
        method = Linear if patient.timeline.is_features else BandPower
        for split in splits:
            if SPLITS[split].across_patients:
                model = _of_others([x for x in cohort if x is not drawn], method)
                outputs = log_odds(model, X[:, :SHARED_FEATURES])[None]
            else:
                outputs = planned.outputs(X, split, method)
            tests = {False: planned.tests[split]}
            if patient.asleep:
                tests[True] = planned.test(split, planned.sleep_stages(patient.asleep))
            for covariate, test in tests.items():
                (found,) = test.evidence(outputs[None])
                rows.append((split, covariate, found.p, found.z, test.seizures))
    frame = pd.DataFrame(rows, columns=["split", "covariate", "p", "z", "seizures"])
    for (split, _), group in frame.groupby(["split", "covariate"]):
        frame.loc[group.index, "cohort_p"] = combined(group.z, group.seizures, split)
    return frame


def combined(z, seizures, split):
    return cohort_p(np.asarray(z), np.asarray(seizures), range(len(z)), SPLITS[split])


def _of_others(others, method):
    """Fit a model on 25 segments of each state of each other patient."""
    features = []
    for _, planned, X in others:
        for label in (0, 1):
            rows = planned.rows[planned.labels == label]
            features.append(
                X[rows[np.linspace(0, len(rows) - 1, 25).astype(int)], :SHARED_FEATURES]
            )
    return method().fit_features(np.vstack(features), np.tile(np.repeat([0, 1], 25), len(others)))
