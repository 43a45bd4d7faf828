"""Sets the searches by halving beside the exhaustive ones, on real patients.

python benchmarks/search.py DATA [waveforms] [c2spnet]

DATA holds the folders dog-ieeg and siena-clips. A search's score is its MCC on held-out segments:
for waveforms those of the paper's split, and for networks all, by two folds of `unseen`.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from real_patients import cleaned
from timing import publish

from forewave.config.loading import load_config
from forewave.config.planned_run import Run
from forewave.home import HOME
from forewave.methods.refit import refit
from forewave.metrics import mcc
from forewave.networks.hardware import keep_freed_memory
from forewave.storage import load_frame
from forewave.waveforms import ShiftInvariantKMeans

SEEDS = (0, 1, 2)
PATIENTS = {
    "dog-ieeg": None,
    "siena-clips": ["PN06"],
}  # of Siena's, one of the two with most signal
SPLITS = {
    "waveforms": {"name": "paper", "seed": 0, "test_size": 0.3},
    "c2spnet": {"name": "unseen", "gap_s": 10, "max_folds": 2},
}
METHODS = {"waveforms": "logistic_regression", "c2spnet": "c2spnet"}


def settings(study, cheap):
    if study == "waveforms":
        grid = load_config({"preset": "paper"}, HOME)["waveforms"]["search"]
        return {"held_out_search": grid | {"halving": cheap, "patience": 3}}
    grid = {"learning_rate": [1e-4, 5e-4, 1e-3, 5e-3], "batch_size": [8, 16, 32]}
    grid |= {"stem": [4, 8], "hidden": [25, 100], "halving": cheap}
    return {"search": grid, "training": {"epochs": 40, "patience": 10 if cheap else None}}


def search(study, segments, cheap, seed):
    """The held-out MCC and the CPU seconds."""
    config = {"preset": "paper", "seed": seed, study: settings(study, cheap)}
    recipe = Run(config, HOME).recipe(study, [METHODS[study]])
    if study == "c2spnet":
        recipe["search"]["entries"] = [["c2spnet", 16, "float", 0]]
    with tempfile.TemporaryDirectory() as scratch:
        start = time.process_time()
        (folder,) = refit([METHODS[study]], segments, SPLITS[study], Path(scratch), recipe)
        seconds = time.process_time() - start
        tested, _ = load_frame(folder / "predictions.parquet")
    tested = tested[tested.model == METHODS[study]]
    return mcc(tested.label, tested.prediction), seconds


def compare(study, patient, segments):
    row = {"Patient": patient}
    seconds = {}
    for name, cheap in {"Halving": True, "Exhaustive": False}.items():
        runs = pd.DataFrame([search(study, segments, cheap, seed) for seed in SEEDS])
        row[f"{name}: MCC by seed"] = ", ".join(f"{score:.2f}" for score in runs[0])
        seconds[name] = runs[1].mean()
        print(patient, name, runs, flush=True)
    row["Exhaustive: CPU s"] = round(seconds["Exhaustive"])
    return row | {"Halving's share of that": f"{seconds['Halving'] / seconds['Exhaustive']:.3f}"}


keep_freed_memory()
ShiftInvariantKMeans(1, 2).fit(np.eye(4))  # compiles the kernels
for study in sys.argv[2:] or METHODS:
    patients = cleaned(Path(sys.argv[1]), study, PATIENTS)
    rows = [compare(study, patient, segments) for _, patient, segments in patients]
    publish(f"search-{study}", "make benchmark-search DATA=FOLDER", rows)
