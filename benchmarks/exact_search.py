"""Times the exhaustive waveform search at a tenth of the paper's size, beside release 4885433.

Both run at once, on a core each, so that they meet the same machine.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import RELEASE, publish, unpack_release

from forewave.home import HOME

TENTH = "waveforms={protocol: {target_segments: 23, interictal_segments: 76}}"


def start(home, folder):
    folder.mkdir()
    command = [sys.executable, "-m", "forewave", "run", "waveforms_table3", "--cores", "1"]
    command += ["--configfile", HOME / "benchmarks/paper_scale.yaml", "--config", TENTH]
    env = os.environ | {"PYTHONPATH": str(home / "src")}
    return subprocess.Popen(command, cwd=folder, env=env, stderr=subprocess.DEVNULL)


def measure(folder):
    """The codebook jobs' CPU seconds, and the time that two cores would take over them."""
    logs = folder.rglob("learn_codebooks_*.log")
    seconds = [float(re.search(r"\(([\d.]+) s of CPU", log.read_text())[1]) for log in logs]
    cores = [0.0, 0.0]
    for job in seconds:
        cores[cores.index(min(cores))] += job
    return {"Jobs": len(seconds), "CPU minutes": sum(cores) / 60, "On two cores": max(cores) / 60}


with tempfile.TemporaryDirectory() as name:
    scratch = Path(name)
    folders = scratch / "theirs", scratch / "ours"
    runs = list(map(start, (unpack_release(scratch), HOME), folders))
    if any([run.wait() for run in runs]):  # noqa: C419 (both must end)
        sys.exit("A run failed.")
    theirs, ours = map(measure, folders)
    if len({next(folder.rglob("table3.tsv")).read_text() for folder in folders}) > 1:
        sys.exit("The two tables differ.")

rows = [
    {"Run": f"Release {RELEASE}", **theirs},
    {"Run": "Now", **ours},
    {"Run": "Ratio", **{name: ours[name] / theirs[name] for name in ours}},
]
publish("exact-search", "make benchmark-exact-search", rows)
