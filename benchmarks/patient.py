"""What one real-sized patient costs under the preset `benchmark`, with every method tested.

python benchmarks/patient.py [time] [memory]

The peer is the last release that tested by refitting, when it tests band power alone.
"""

import re
import sys
import tempfile
from pathlib import Path

import edfio
import pandas as pd
from runs import run
from timing import publish, unpack_release

from forewave.sources.simulator import Simulator

COMMAND = "make benchmark-patient"
RATE_HZ = 256
PRESET = "--preset", "benchmark", "--config"


def write_patient(folder, channels, hours, onsets_h, distinct):
    """Write files of an hour, of which only the first few are `distinct`, to spare the disk."""
    folder.mkdir()
    source = Simulator(channels=channels, rate_hz=RATE_HZ, drift=0.3, seizures=1).timeline()
    for hour in range(hours):
        if hour >= distinct:
            (folder / f"{hour}.edf").symlink_to(folder / f"{hour % distinct}.edf")
            continue
        signal = source.read(hour, 0, 3580 * RATE_HZ).astype(float)
        labelled = enumerate(signal)
        signals = [
            edfio.EdfSignal(x, RATE_HZ, label=f"E{i}", physical_dimension="uV") for i, x in labelled
        ]
        edfio.Edf(signals).write(folder / f"{hour}.edf")
    starts = pd.date_range("2020-01-01", periods=hours, freq="h")
    files = [f"{hour}.edf" for hour in range(hours)]
    pd.DataFrame({"file": files, "start": starts}).to_csv(folder / "starts.csv", index=False)
    seizures = "".join(f"{hour}.edf,1800,60\n" for hour in onsets_h)
    (folder / "seizures.csv").write_text(f"file,onset,duration\n{seizures}")
    return f"recordings={folder}"


def time(scratch):
    patient = write_patient(scratch / "p23", 23, 45, [8, 19, 27, 38], 5)
    release = unpack_release(scratch)
    only_baseline = "evaluation.test_chance=[band_power]"
    theirs = run(scratch / "theirs", *PRESET, patient, only_baseline, home=release)
    ours = run(scratch / "ours", *PRESET, patient)
    rows = [
        {
            "45 h of 23 channels": name,
            "CPU minutes": measured.cpu_minutes,
            "Over the peer's": measured.cpu_minutes / theirs.cpu_minutes,
        }
        for name, measured in [("Refits, band power alone", theirs), ("Every method", ours)]
    ]
    publish("patient-time", COMMAND, rows)


def memory(scratch):
    """Two folds are enough, as a job holds one fold's fit at a time for each of its threads."""
    patient = write_patient(scratch / "p128", 128, 24, [4, 9, 14], 2)
    run(scratch / "large", *PRESET, patient, "evaluation.max_folds=2")
    logs = "".join(map(Path.read_text, (scratch / "large/results").rglob("*.log")))
    peaks = pd.DataFrame(re.findall(r"Finished (\S+) in .*, (\d+) MB at most", logs))
    largest = peaks[1].astype(int).groupby(peaks[0]).max().nlargest(5)
    rows = [{"Job, at 128 channels": f"`{x}`", "Peak GB": mb / 1e3} for x, mb in largest.items()]
    publish("patient-memory", COMMAND, rows)


for part in sys.argv[1:] or ["time", "memory"]:
    with tempfile.TemporaryDirectory() as name:
        {"time": time, "memory": memory}[part](Path(name))
