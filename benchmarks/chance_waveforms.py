"""Tests methods that learn from raw signal on real EEG without seizures, with made-up times.

python benchmarks/chance_waveforms.py FOLDER [SETS]

FOLDER holds `anaesthesia`. Each set of times goes from the EDF file through the workflow's jobs.
"""

import gzip
import sys
import tempfile
from multiprocessing import get_context
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
from timing import publish

from forewave.config.planned_run import Run
from forewave.evaluation import intervals
from forewave.evaluation.chance.testing import run_tests
from forewave.evaluation.streaming import stream
from forewave.home import HOME
from forewave.methods import METHODS
from forewave.methods.refit import refit
from forewave.preprocessing import segmenting
from forewave.sources.simulator import planted_waveform

CASES = sorted(Path(sys.argv[1], "anaesthesia").glob("*.edf.gz"))
SETS = int(sys.argv[2]) if len(sys.argv) > 2 else 60
PLANTED_SD = 3
PROTOCOL = {
    "horizon_s": 60,
    "preictal_s": 300,
    "lead_s": 600,
    "interictal_before_s": 600,
    "interictal_after_s": 120,
    "length_s": 10,
    "target_segments": 100,
    "interictal_segments": 150,
    "block_s": 300,
}
CONFIG = {
    "preset": "laptop",
    "evaluation": {"splits": ["unseen"], "gap_s": 120, "max_folds": 3},
    "waveforms": {
        "protocol": PROTOCOL,
        "rate_hz": 64,
        "held_out_search": {"folds": 2, "n_clusters": [8], "lengths": [16]},
        "search": {"lengths": [16]},
        "kmeans": {"n_init": 1, "max_iter": 20},
        "classifiers": {"C": [1]},
    },
    "c2spnet": {
        "held_out_ratios": [4],
        "search": {"learning_rate": [3e-3], "batch_size": [16], "stem": [4], "hidden": [16]},
        "training": {"epochs": 6, "width": 2, "mixed_precision": False},
    },
}
FITTED = {"waveforms": ["logistic_regression", "wave_bank"], "c2spnet": ["c2spnet"]}


def write_patient(folder, number, is_planted):
    """Six seizures fall at random, at least 15 min apart."""
    random = np.random.default_rng([number, is_planted])
    edf = edfio.read_edf(gzip.decompress(CASES[number % len(CASES)].read_bytes()))
    onsets_s = np.sort(random.uniform(0, edf.duration - 6 * 900 - 60, 6)) + 900 * np.arange(1, 7)
    if is_planted:
        (channel,) = edf.signals
        signal = channel.data.copy()
        rate_hz = channel.sampling_frequency
        size = np.subtract(*np.percentile(signal, [84, 16])) / 2
        wave = PLANTED_SD * size * planted_waveform(rate_hz)
        for time_s in (onsets_s[:, None] - random.uniform(0, 360, (6, 120))).ravel():
            signal[round(time_s * rate_hz) :][: len(wave)] += wave
        channel.update_data(signal)
    edf.write(folder / "case.edf")
    table = pd.DataFrame({"file": "case.edf", "onset": onsets_s.round(), "duration": 30})
    table.to_csv(folder / "seizures.csv", index=False)


def p_values(number, is_planted):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_patient(folder, number, is_planted)
        run = Run(CONFIG | {"recordings": name}, HOME)
        study = run.studies["waveforms"]
        (patient,) = study.patients.values()
        names = "plan", "segments", "outcomes", "stream", "continuous", "chance"
        plan, segments, outcomes, *streamed, chance = (folder / f"{x}.parquet" for x in names)
        recorded = folder / "recorded.safetensors"
        segmenting.plan(plan, patient, study.settings["protocol"], 0)
        segmenting.clean(plan, segments, outcomes, patient, study.cleaning)
        models = [
            made / "models"
            for searcher, methods in FITTED.items()
            for made in refit(
                methods, segments, study.splits["unseen"], folder, run.recipe(searcher, methods)
            )
        ]
        stream(segments, outcomes, [], models, *streamed, recorded, patient, {}, 0)
        run_tests(outcomes, recorded, chance)
        return pd.read_parquet(chance).set_index("model").p_chance


if __name__ == "__main__":
    with get_context("spawn").Pool() as pool:
        tasks = [(i, False) for i in range(SETS)] + [(i, True) for i in range(len(CASES))]
        found = pd.DataFrame(pool.starmap(p_values, tasks, 1))
    rows = []
    for model, p in found.items():
        null, planted = p[:SETS].dropna() <= 0.05, p[SETS:].dropna() <= 0.05
        _, low, high = intervals.proportion(null.sum(), len(null))
        rows.append(
            {
                "Method": METHODS[model].title,
                "p ≤ 0.05 with nothing planted": f"{null.sum()} of {len(null)}",
                "95% interval": f"{low:.0%} to {high:.0%}",
                "With a planted waveform": f"{planted.sum()} of {len(planted)}",
            }
        )
    publish("chance-waveforms", "make benchmark-chance-waveforms DATA=FOLDER", rows)
