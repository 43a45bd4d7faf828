"""Runs the whole waveform study on drifting noise with real seizure times, as a user would.

python benchmarks/chance_waveforms.py FOLDER

FOLDER holds `ieeg-org`, as docs/verdicts.md describes.
"""

import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import yaml
from scipy.signal import lfilter
from timing import publish

from forewave.sources.archives import ieeg
from forewave.sources.simulator import planted_waveform

RATE_HZ = 64
CHANNELS = 3
BANDS_HZ = [(1, 4), (4, 12), (12, 32)]
DAY_MIN = 24 * 60
PATIENTS = {"Study017-a": 2, "Study019-a": 4, "Study019-b": 5, "Study017-planted": 6}
"""Whose seizure times each has, and its seed."""
PLANTED_UV = 150
CONFIG = {
    "preset": "laptop",
    "name": "noise",
    "recordings": "noise",
    "evaluation": {"splits": ["unseen"], "test_chance": ["logistic_regression"], "surrogates": 19},
    "waveforms": {
        "rate_hz": RATE_HZ,
        "search": (search := {"folds": 2, "n_clusters": [8], "lengths": [16]}),
        "held_out_search": search,
        "kmeans": {"n_init": 1, "max_iter": 20},
        "classifiers": {"C": [1]},
        "jobs": 1,
    },
}


def minutes_of_noise(n, random):
    """(channels, minutes, samples) in µV. Each band's log amplitude drifts with a day's memory."""
    kept = np.exp(-1 / DAY_MIN)
    shocks = random.normal(0, np.sqrt(1 - kept**2), (len(BANDS_HZ), CHANNELS, n))
    shocks[..., 0] = random.normal(size=shocks.shape[:2])
    gains = np.exp(0.2 * lfilter([1], [1, -kept], shocks)).astype(np.float32)
    spectrum = np.fft.rfft(random.standard_normal((CHANNELS, n, 60 * RATE_HZ), np.float32))
    for (low_hz, high_hz), gain in zip(BANDS_HZ, gains, strict=True):
        spectrum[..., 60 * low_hz : 60 * high_hz] *= gain[..., None]
    return 30 * np.fft.irfft(spectrum)


def write_patient(folder, timeline, waveform_uv, random):
    """Returns the rows of its seizure table."""
    minutes = int(timeline.recordings[0].duration_s // 60)
    signal = minutes_of_noise(minutes, random).reshape(CHANNELS, -1)
    wave = waveform_uv * planted_waveform(RATE_HZ)
    for seizure in timeline.seizures:
        for time_s in random.uniform(max(seizure.onset_s - 3900, 0), seizure.onset_s, 1300):
            signal[0, round(time_s * RATE_HZ) :][: len(wave)] += wave
    start = datetime(2020, 1, 1) + timedelta(minutes=int(random.integers(DAY_MIN)))
    signals = [
        edfio.EdfSignal(x, RATE_HZ, label=f"E{i}", physical_dimension="uV")
        for i, x in enumerate(signal)
    ]
    folder.mkdir(parents=True)
    recording = edfio.Recording(startdate=start.date())
    edfio.Edf(signals, recording=recording, starttime=start.time()).write(folder / "all.edf")
    return [(f"{folder.name}/all.edf", s.onset_s, s.end_s - s.onset_s) for s in timeline.seizures]


with tempfile.TemporaryDirectory() as name:
    scratch = Path(name)
    seizures = []
    for patient, seed in PATIENTS.items():
        real, kind = patient.split("-")
        timeline, _ = ieeg.open_outline(real, "", f"{sys.argv[1]}/ieeg-org/DATA.json")
        folder = scratch / "noise" / patient
        waveform_uv = PLANTED_UV * (kind == "planted")
        seizures += write_patient(folder, timeline, waveform_uv, np.random.default_rng(seed))
    table = pd.DataFrame(seizures, columns=["file", "onset", "duration"])
    table.drop_duplicates().to_csv(scratch / "noise/seizures.csv", index=False)
    (scratch / "noise.yaml").write_text(yaml.safe_dump(CONFIG))
    command = [sys.executable, "-m", "forewave", "run", "waveforms_verdicts"]
    subprocess.run([*command, "--configfile", "noise.yaml"], cwd=scratch, check=True)
    verdicts = pd.read_csv(scratch / "results/noise/waveforms/verdicts.tsv", sep="\t")

rows = []
for patient, own in verdicts[verdicts.patient != "Cohort"].groupby("patient"):
    row = {"Patient": patient}
    for x in own[own.verdict != "not tested"].itertuples():
        mark = ", **above chance**" * (x.verdict == "above chance")
        row[x.method] = f"{x.mcc:z.2f} (p = {x.p_chance:.2g}{mark})".replace("-0.", "−0.")
    rows.append(row)
publish("chance-waveforms", "make benchmark-chance-waveforms DATA=FOLDER", rows)
