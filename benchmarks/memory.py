"""Measures how jobs grow with their input, each in a process of its own."""

import datetime
import multiprocessing
import re
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np
from timing import publish

from forewave.preprocessing import segmenting
from forewave.preprocessing.segments import write_segments
from forewave.sources.simulator import Simulator

CHBMIT_WINDOWS = 2 * 687  # chb06, the largest of the paper's patients


def measured(job, *arguments):
    """CPU seconds, and the peak in GB. That counts mapped files, as a cluster's limit may."""
    start = time.process_time()
    job(*arguments)
    peak_kb = re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[1]
    return time.process_time() - start, int(peak_kb) / 1e6


def alone(job, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(measured, (job, *arguments))


def clean(folder):
    options = {"folder": str(folder), "seizures": None, "fingerprint": ""}
    patient = {"name": folder.name, "source": "recordings", "options": options}
    protocol = {
        "target": "ictal",
        "length_s": 60,
        "interictal_before_s": 0,
        "interictal_after_s": 0,
    }
    plan, segments, outcomes = (folder / f"{name}.parquet" for name in "abc")
    segmenting.plan(plan, patient, protocol, 0)
    segmenting.clean(plan, segments, outcomes, patient, {"artefacts": {"jump_sd": 1e9}})


def cleaning(files):
    """Every minute of so many quarter-hour files of 96 channels."""
    signal = Simulator(channels=96).timeline().read(0, 0, 900 * 500).astype(float)
    edf = edfio.Edf(
        [
            edfio.EdfSignal(x, 500, label=f"E{i}", physical_dimension="uV")
            for i, x in enumerate(signal)
        ]
    )
    with tempfile.TemporaryDirectory() as name:
        for hour in range(files):
            edf.starttime = datetime.time(hour)
            edf.write(Path(name) / f"{hour}.edf")
        rows = "".join(f"{hour}.edf,60,60\n" for hour in range(files))
        (Path(name) / "seizures.csv").write_text(f"file,onset,duration\n{rows}")
        return alone(clean, Path(name))


def train(folder, entries):
    from forewave.methods.network_search import train_networks

    grid = {"learning_rate": [1e-3], "batch_size": [32], "stem": [32], "hidden": [100]}
    training = {"epochs": 1, "validation_size": 0.2, "mixed_precision": False}
    files = [folder / name for name in ("segments.parquet", "models", "a.parquet", "b.parquet")]
    train_networks(*files, entries, (0, 5), {"name": "paper"}, grid, training, 0)


def write_noise(folder, n, meta):
    protocol = {"target": "preictal", "interictal_before_s": 0, "interictal_after_s": 0}
    meta = meta | {"patient": "noise", "protocol": protocol, "seizures": []}
    meta["planned"] = {"preictal": n // 2, "interictal": n // 2}
    random = np.random.default_rng(0)
    segments = (
        (
            {"start_s": i, "end_s": i + 1, "state": ("interictal", "preictal")[i % 2]}
            | {"seizure": i % 2 - 1, "block": -(i % 2)},
            random.standard_normal((len(meta["channels"]), meta["samples"]), np.float32),
        )
        for i in range(n)
    )
    write_segments(folder / "segments.parquet", segments, meta)


def networks(entries):
    """One epoch and the test of one fold, at the largest point of the paper's search."""
    meta = {"channels": list(range(23)), "samples": 5120, "rate_hz": 256}
    with tempfile.TemporaryDirectory() as name:
        write_noise(Path(name), CHBMIT_WINDOWS, meta)
        return alone(train, Path(name), entries)


def fit_bank(folder):
    from forewave.methods.fitting import fit_method

    files = [folder / name for name in ("segments.parquet", "features.safetensors")]
    results = [folder / "models"], [folder / "predictions.parquet"]
    fit_method(*files, *results, "wave_bank", [{"name": "paper", "test_size": 0.2}], 0)


def wave_bank():
    """The fit and test of the paper's split, for the waveform paper's 992 minutes."""
    meta = {"channels": list(range(96)), "samples": 60 * 512, "rate_hz": 512}
    with tempfile.TemporaryDirectory() as name:
        write_noise(Path(name), 992, meta)
        return alone(fit_bank, Path(name))


if __name__ == "__main__":
    jobs = {
        "Cleaning 15 min of 96 channels": cleaning(1),
        "Cleaning 150 min of 96 channels": cleaning(10),
        "Wave bank, 992 min of 96 channels": wave_bank(),
        "C²SP-Net, r = 1/2, λ = 1": networks([["c2spnet", 2, "float", 1]]),
        "C²SP-Net, r = 1/16, λ = 1": networks([["c2spnet", 16, "float", 1]]),
        "The four baselines, r = 1": networks([[m] for m in ("eegnet", "zhang", "xu", "truong")]),
    }
    rows = [{"Job": job, "CPU seconds": s, "Peak GB": gb} for job, (s, gb) in jobs.items()]
    publish("memory", "make benchmark-memory", rows)
