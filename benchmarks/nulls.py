"""Patients whose features are simulated on given seizure times, and the verdicts that they get.

The features stand in for `band_power`'s. All that follows them is the workflow's own code.
"""

from dataclasses import asdict, replace
from functools import partial

import numpy as np
from scipy.signal import lfilter

from forewave.evaluation.refitting import on_features
from forewave.evaluation.scores import score
from forewave.evaluation.surrogates import SurrogateTest
from forewave.methods.band_power import BandPower
from forewave.methods.cross_validation import cross_validate
from forewave.methods.predictions import Identity
from forewave.methods.steps import fit_and_test
from forewave.preprocessing.plan import groups_of, plan_segments
from forewave.preprocessing.recorded import all_segments, nearest_rows
from forewave.sources import Seizure
from forewave.splits.fold import labels_of

HOUR_S = 3600
DAY_S = 24 * HOUR_S
FEATURES = 6
WHITE = 0.5
"""The deviation of each segment's own noise. The drift's is 1."""


def drift(times_s, memory_h, random):
    """Independent AR(1) processes, plus white noise, (times, features). Gaps take their time."""
    steps = (times_s // 20).astype(int)
    kept = np.exp(-20 / (memory_h * HOUR_S))
    shocks = random.normal(0, np.sqrt(1 - kept**2), (steps.max() + 1, FEATURES))
    shocks[0] = random.normal(size=FEATURES)
    slow = lfilter([1], [1, -kept], shocks, axis=0)[steps]
    return slow + random.normal(0, WHITE, slow.shape)


def drifting(timeline, random, memory_h):
    return timeline, partial(drift, memory_h=memory_h, random=random)


def daily(timeline, random):
    """Each seizure moves to within ±2 h of one hour of its day, at which the features peak."""
    hour_s = random.uniform(0, DAY_S)
    days_s = np.array([seizure.onset_s // DAY_S * DAY_S for seizure in timeline.seizures])
    onsets_s = np.sort(days_s + random.normal(hour_s, 2 * HOUR_S, len(days_s)))
    recordings = timeline.recordings
    recorded = [t for t in onsets_s if any(r.start_s < t < r.end_s for r in recordings)]

    def features(times_s):
        rhythm = np.cos(2 * np.pi * (times_s + HOUR_S / 2 - hour_s) / DAY_S)
        return drift(times_s, 6, random) + np.outer(rhythm, random.normal(0, 2, FEATURES))

    return replace(timeline, seizures=tuple(Seizure(t, t + 60) for t in recorded)), features


def odd_hours(timeline, random):
    """The features jump about once an hour, and now and then very far."""

    def features(times_s):
        state = np.cumsum(random.random(len(times_s)) < np.diff(times_s, prepend=0) / HOUR_S)
        jumps = random.standard_t(2, state[-1] + 1)[state]
        return 0.3 * drift(times_s, 1, random) + np.outer(jumps, random.normal(size=FEATURES))

    return timeline, features


def postictal(timeline, random):
    """The features change after each seizure, and recover with a time constant of 30 min."""

    def features(times_s):
        since_s = times_s[:, None] - [seizure.end_s for seizure in timeline.seizures]
        change = np.exp(-np.where(since_s > 0, since_s, np.inf) / 1800).sum(axis=1)
        return drift(times_s, 6, random) + np.outer(change, random.normal(0, 2, FEATURES))

    return timeline, features


def settling(timeline, random):
    """The features start far off in each file, and settle with a time constant of an hour."""
    starts_s = np.array([recording.start_s for recording in timeline.recordings])

    def features(times_s):
        since_s = times_s - starts_s[starts_s.searchsorted(times_s, "right") - 1]
        change = np.outer(np.exp(-since_s / HOUR_S), random.normal(0, 2, FEATURES))
        return drift(times_s, 6, random) + change

    return timeline, features


def planted(timeline, random, memory_h):
    """One feature rises by two of its standard deviations in the 65 min before each seizure."""

    def features(times_s):
        ahead_s = np.array([seizure.onset_s for seizure in timeline.seizures]) - times_s[:, None]
        X = drift(times_s, memory_h, random)
        X[((ahead_s > 0) & (ahead_s <= 3900)).any(axis=1), 0] += 2 * np.hypot(1, WHITE)
        return X

    return timeline, features


def judge(timeline, features, protocol, kind, seed, method=None, surrogates=39, **options):
    """`p_chance`, the MCC and the low end of its interval, under a `kind` of held-out split."""
    method = method or BandPower()
    plan = plan_segments(timeline, protocol, seed)
    drawn = plan[plan.drawn].reset_index(drop=True)
    folds = kind(groups=groups_of(plan), **options).make_folds(drawn)
    recorded = all_segments(timeline, plan, protocol)
    meta = {"protocol": asdict(protocol), "seizures": list(map(asdict, timeline.seizures))}
    test = SurrogateTest(recorded, meta, [fold.held_out for fold in folds])

    X = features(recorded.start_s.to_numpy())
    refit = partial(on_features, method, X, recorded, drawn, folds, test.compared)
    p_chance = test.p_value(refit(np.arange(len(X))), refit, surrogates, seed)
    fit = partial(fit_and_test, method, X[nearest_rows(recorded, drawn)], labels_of(drawn))
    predictions = cross_validate(Identity("", "", "", kind.name), drawn, folds, fit)
    _, mcc, low, _ = score(predictions)[0]
    return p_chance, mcc, low
