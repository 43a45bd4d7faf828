"""Times `forewave predict` against real time, with the largest models of the papers' searches.

The models are untrained or trained on noise, which does not change how long they take.
"""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import edfio
import numpy as np
from timing import publish, seconds

from forewave.c2spnet.estimators import C2SPNet
from forewave.models.patient import checksum
from forewave.sources.simulator import Simulator
from forewave.storage import load_arrays, save_arrays
from forewave.waveforms import WaveBank
from forewave.waveforms.model import WaveformModel

HOUR_S, RANDOM = 3600, np.random.default_rng(0)


def store(path, estimator, labels, rate_hz, length_s):
    rules = {"jump_sd": 1e9}  # computed in full, but no segment ends early
    meta = {
        "patient": "p",
        "study": "benchmark",
        "model": "wave_bank" if isinstance(estimator, WaveBank) else "untrained",
        "setting": "fixed",
        "basis": "simulated",
        "channels": labels,
        "rate_hz": rate_hz,
        "original_rate_hz": rate_hz,
        "samples": rate_hz * length_s,
        "cleaning": {"rate_hz": rate_hz, "mains_hz": 60, "artefacts": rules},
        "protocol": {"target": "preictal", "length_s": length_s},
        "alarm_rule": {"horizon_s": 300, "period_s": 1800, "threshold": 0.5},
        "training_span": {"start": None, "end": None, "files": {}},
    }
    estimator.save(path, **meta)
    arrays, meta = load_arrays(path)
    save_arrays(path, arrays, **meta, checksum=checksum(arrays, meta))


def measure(name, estimator, channels, recorded_hz, rate_hz, length_s):
    """The whole command by the clock, from starting Python to the finished plot."""
    minutes = (
        Simulator(channels=channels, rate_hz=recorded_hz).timeline().read(0, 0, 300 * recorded_hz)
    )
    labels = [f"E{i}" for i in range(channels)]
    signals = [
        edfio.EdfSignal(
            np.tile(x, HOUR_S // 300), recorded_hz, label=label, physical_dimension="uV"
        )
        for x, label in zip(minutes.astype(float), labels, strict=True)
    ]
    with tempfile.TemporaryDirectory() as folder:
        edfio.Edf(signals).write(Path(folder, "a.edf"))
        store(Path(folder, "model.safetensors"), estimator, labels, rate_hz, length_s)
        command = [sys.executable, "-m", "forewave", "predict", "model.safetensors", "a.edf"]
        run = partial(subprocess.run, command, cwd=folder, check=True, capture_output=True)
        took_s = seconds(run, repeats=2, clock=time.perf_counter)[0]
    return {
        "Model": name,
        "Recording": f"{channels} channels at {recorded_hz} Hz",
        "Times real time": HOUR_S / took_s,
    }


normal = RANDOM.standard_normal
waveforms = WaveformModel(normal((2, 96)), normal((2, 128, 350)), 512, normal(256), normal(()))
network = C2SPNet(ratio=1 / 16, reconstruction_weight=1, stem=32, hidden=100, epochs=1)
network.fit(normal((10, 23, 5120), np.float32), np.arange(10) % 2)
bank = WaveBank(512, 0).fit(normal((20, 96, 5120), np.float32), np.arange(20) % 2)
rows = [
    measure("Wave bank, with its occurrences", bank, 96, 512, 512, 60),
    measure("Waveforms, k = 128, P = 350", waveforms, 96, 500, 512, 60),
    measure("C²SP-Net, r = 1/16", network, 23, 256, 256, 20),
]
publish("predict", "make benchmark-predict", rows)
