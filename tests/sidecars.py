"""Completes a BIDS data set that has only its tables."""

import json
import shutil
from datetime import datetime

import numpy as np
import pandas as pd
from edf_files import write_edf


def with_signals(source, folder, rate_hz=1):
    """A copy with noise for each run, as long as its sidecar says, under an anonymised start."""
    shutil.copytree(source, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
    for sub in [folder, *(path for path in folder.rglob("*") if path.is_dir())]:
        sub.chmod(0o755)
    random = np.random.default_rng(0)
    for sidecar in sorted(folder.rglob("*eeg.json")):
        seconds = round(json.loads(sidecar.read_text())["RecordingDuration"])
        table = sidecar.with_name(sidecar.name.rpartition("_")[0] + "_channels.tsv")
        labels = pd.read_csv(table, sep="\t").name.tolist()
        signal = random.normal(0, 30, (len(labels), seconds * rate_hz))
        write_edf(sidecar.with_suffix(".edf"), signal, rate_hz, labels, datetime(1985, 1, 1))
    return folder
