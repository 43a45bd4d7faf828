"""Scores the wave bank beside its rivals on real signal, all on the same folds.

python benchmarks/methods.py FOLDER

FOLDER holds `bonn`, `dog-ieeg`, `chbmit-onsets` and `siena-clips`. See docs/studies/data.md.
"""

import sys
import tempfile
from contextlib import suppress
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from aeon.classification.convolution_based import MiniRocketClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import accuracy_score, matthews_corrcoef
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from timing import publish

from forewave.bands import bands_below
from forewave.config.planned_run import Run
from forewave.errors import NotEnoughData
from forewave.evaluation import intervals
from forewave.home import HOME
from forewave.methods.band_power import BandPower
from forewave.methods.riemann import Riemann
from forewave.preprocessing import segmenting
from forewave.preprocessing.segments import Segments
from forewave.sources.archives import bonn
from forewave.splits import make_split
from forewave.waveforms import BagOfWaves, BandCSP, ShiftInvariantKMeans, WaveBank
from forewave.waveforms.classifiers import logistic_regression
from forewave.waveforms.learning import spread

DATA = Path(sys.argv[1])
BONN_HZ = 173.61
EACH_STATE = 40
"""How many segments of each state another patient gives to training."""


class Task(NamedTuple):
    """`patient` has each segment's, and `folds` are (training rows, test rows)."""

    title: str
    X: np.ndarray
    y: np.ndarray
    patient: np.ndarray
    folds: list
    rate_hz: float
    original_hz: float


def bag(task, X, y):
    fewest_windows = np.bincount(y).min() * (X.shape[2] // round(task.rate_hz))
    if y.max() > 1:
        return bag_of_many(X, y)
    counts = BagOfWaves(min(32, fewest_windows), 60, round(task.rate_hz), random_state=0)
    filters = BandCSP(task.rate_hz, original_rate_hz=task.original_hz, cv=3)
    return make_pipeline(filters, counts, logistic_regression())


def bag_of_many(X, y):
    """The paper has two classes. For more, on one channel, each gets a codebook."""
    window = round(BONN_HZ)

    def windows(clips):
        clips = clips[:, 0] - clips[:, 0].mean(axis=1, keepdims=True)
        return clips[:, : clips.shape[1] // window * window].reshape(-1, window)

    kmeans = partial(ShiftInvariantKMeans, 32, 60, n_init=1, random_state=0)
    codebooks = [kmeans().fit(windows(X[y == label])) for label in np.unique(y)]

    def counts(clips):
        matches = [book.predict(windows(clips)).reshape(len(clips), -1) for book in codebooks]
        return np.hstack([np.eye(32)[labels].sum(axis=1) for labels in matches])

    regression = logistic_regression().set_params(logisticregression__solver="lbfgs")
    return make_pipeline(FunctionTransformer(counts), regression)


def band_power(task, X, y):
    """The method's own steps, in a pipeline that takes any number of classes."""
    features = BandPower(task.rate_hz, bands_below(task.original_hz)).features
    regression = LogisticRegression(class_weight="balanced", max_iter=2000)
    return make_pipeline(FunctionTransformer(features), StandardScaler(), regression)


def minirocket(task, X, y):
    """It gets the signal at about its original rate, as it counts its lengths in samples."""
    step = max(1, int(task.rate_hz // task.original_hz))
    thinned = FunctionTransformer(lambda X: np.ascontiguousarray(X[..., ::step]))
    return make_pipeline(thinned, MiniRocketClassifier(class_weight="balanced", random_state=0))


METHODS = {
    "Paper's bag": bag,
    "`band_power`": band_power,
    "`riemann`": lambda task, X, y: Riemann() if X.shape[1] > 1 else None,
    "`wave_bank`": lambda task, X, y: WaveBank(task.rate_hz, 0),
    "Random waveforms": lambda task, X, y: WaveBank(task.rate_hz, 0, learn=False),
    "MiniRocket": minirocket,
}


def bonn_task():
    X = np.concatenate(list(bonn.read_sets(DATA / "bonn").values()))[:, None]
    y = np.repeat(range(5), bonn.CLIPS)
    folds = list(StratifiedKFold(5, shuffle=True, random_state=1).split(X, y))
    return Task("Bonn, five sets (accuracy)", X, y, np.full(len(y), ""), folds, BONN_HZ, BONN_HZ)


def patient_tasks(name, title):
    """Each patient's segments and unseen folds, as the preset `detection` makes them."""
    study = Run({"preset": "detection", "recordings": str(DATA / name)}, HOME).studies["waveforms"]
    for patient, source in sorted(study.patients.items()):
        with tempfile.TemporaryDirectory() as folder:
            files = [Path(folder, f"{step}.parquet") for step in ("plan", "segments", "outcomes")]
            segmenting.plan(files[0], source, study.settings["protocol"], 0)
            segmenting.clean(*files, source, study.cleaning)
            data = Segments(files[1])
            X = np.array(data.mapped())
        folds = []
        with suppress(NotEnoughData):
            made = make_split(data.meta, study.splits["unseen"]).make_folds(data.index)
            folds = [(fold.train, fold.test) for fold in made]
        rates = data.meta["rate_hz"], data.meta["original_rate_hz"]
        yield Task(title, X, data.labels, np.full(len(X), patient), folds, *rates)


def across_patients(tasks, title):
    """Five folds of patients. A cohort's patients all have the same channels."""
    X, y, patient = (np.concatenate([task[field] for task in tasks]) for field in (1, 2, 3))
    fold_of = pd.factorize(patient)[0] % 5
    states = pd.Series(y).groupby([patient, y]).indices.values()
    given = np.sort(np.concatenate([spread(rows, EACH_STATE) for rows in states]))
    folds = [(given[fold_of[given] != k], np.flatnonzero(fold_of == k)) for k in range(5)]
    return Task(title, X, y, patient, folds, tasks[0].rate_hz, tasks[0].original_hz)


TASKS = [bonn_task(), *patient_tasks("dog-ieeg", "Dog, unseen seizure")]
DESIGN = set()
for name, title in [("chbmit-onsets", "CHB-MIT"), ("siena-clips", "Siena")]:
    cohort = list(patient_tasks(name, f"{title}, unseen seizure"))
    TASKS += [*cohort, across_patients(cohort, f"{title}, other patients")]
    DESIGN |= {task.patient[0] for task in cohort[::2]}


def predictions(job):
    task = TASKS[job[0]]
    train, test = task.folds[job[1]]
    X = task.X[train]
    y = task.y[train]
    frame = pd.DataFrame({"task": task.title, "patient": task.patient[test], "fold": job[1]})
    for method, make in METHODS.items():
        model = make(task, X, y)
        frame[method] = np.nan if model is None else model.fit(X, y).predict(task.X[test])
    print(task.title, task.patient[test[0]], job[1], file=sys.stderr)
    return frame.assign(label=task.y[test])


def scores(rows):
    metric = accuracy_score if rows.label.max() > 1 else matthews_corrcoef
    known = [method for method in METHODS if rows[method].notna().all()]
    return pd.Series({method: metric(rows.label, rows[method]) for method in known})


def table_row(title, rows):
    """Paired intervals are over patients, or for a single one from leaving out each fold."""
    by_patient = rows.groupby("patient").apply(scores)
    means = by_patient.mean().reindex(METHODS)
    row = {"Task": title + f" ({len(by_patient)})" * (len(by_patient) > 1)}
    row |= {method: "–" if np.isnan(x) else f"{x:.3f}" for method, x in means.items()}
    for rival in ("`band_power`", "Random waveforms", "MiniRocket"):
        leads = (by_patient["`wave_bank`"] - by_patient[rival]).to_numpy()
        if len(leads) > 1:
            lead = intervals.mean(leads)
        else:
            without = pd.DataFrame(scores(rows[rows.fold != k]) for k in rows.fold.unique())
            lead = intervals.jackknife(leads[0], (without["`wave_bank`"] - without[rival]), 0)
        name = rival.replace("Random waveforms", "random")
        row[f"Lead over {name}"] = "{:+z.3f} ({:z.2f} to {:z.2f})".format(*lead)
    return {name: text.replace("-", "−") if name != "Task" else text for name, text in row.items()}


jobs = [(index, fold) for index, task in enumerate(TASKS) for fold in range(len(task.folds))]
jobs.sort(key=lambda job: -TASKS[job[0]].X.size)  # the long ones first, so that no core idles
with get_context("fork").Pool() as workers:
    results = pd.concat(workers.map(predictions, jobs, 1))

table = []
for title in dict.fromkeys(task.title for task in TASKS):
    rows = results[results.task == title]
    if rows.patient.nunique() == 1:
        table.append(table_row(title, rows))
    else:
        is_design = rows.patient.isin(DESIGN)
        table.append(table_row(f"{title}, design half", rows[is_design]))
        table.append(table_row(f"{title}, **other half**", rows[~is_design]))
publish("methods", "make benchmark-methods DATA=FOLDER", table)
