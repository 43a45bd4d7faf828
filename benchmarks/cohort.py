"""Times the waveform study on a cohort, beside release 4885433, and checks that the scores agree.

python benchmarks/cohort.py FOLDER
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import RELEASE, publish, unpack_release

from forewave.home import HOME


def measure(home, recordings, folder):
    """The jobs, CPU minutes and minutes by the clock of a whole run, and its rows of scores."""
    folder.mkdir()
    env = os.environ | {"PYTHONPATH": str(home / "src")}
    compile_kernels = "import numpy, forewave.waveforms as w; w.ShiftInvariantKMeans(1, 2)"
    subprocess.run(
        [sys.executable, "-c", f"{compile_kernels}.fit(numpy.eye(4))"], env=env, check=True
    )

    command = [sys.executable, "-m", "forewave", "run", "--cores", "2", "--preset", "detection"]
    command += ["--config", f"recordings={recordings}", "studies=waveforms"]
    cpu_before_s = sum(os.times()[2:4])
    start_s = time.monotonic()
    run = subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True, text=True)
    cost = {
        "Jobs": int(re.search(r"(?m)^total +(\d+)", run.stderr)[1]) - 1,  # less the target `all`
        "CPU minutes": (sum(os.times()[2:4]) - cpu_before_s) / 60,
        "Minutes on two cores": (time.monotonic() - start_s) / 60,
    }
    rows = (folder / "results/detection/scores.tsv").read_text().splitlines()
    return cost, {row for row in rows if "\tpaper\t" in row}  # the held-out folds are not the same


with tempfile.TemporaryDirectory() as name:
    scratch = Path(name)
    recordings = Path(sys.argv[1]).resolve()
    theirs, their_scores = measure(unpack_release(scratch), recordings, scratch / "theirs")
    ours, our_scores = measure(HOME, recordings, scratch / "ours")

if changed := their_scores - our_scores:
    sys.exit(f"{len(changed)} of the release's scores differ, such as {min(changed)}")
rows = [
    {"Run": f"Release {RELEASE}", **theirs},
    {"Run": "Now", **ours},
    {"Run": "Ratio", **{name: ours[name] / theirs[name] for name in ours}},
]
publish("make benchmark-cohort", rows)
