"""Sets the cost that some runs estimate when they start beside what they then take.

python benchmarks/estimates.py FOLDER

FOLDER holds `dog-ieeg` and `wang2023`.
"""

import re
import sys
import tempfile
from pathlib import Path

from runs import run
from timing import publish

from forewave.runtime.cost.amounts import size

DATA = Path(sys.argv[1]).resolve()
DOG = "--preset", "detection", "--config", f"recordings={DATA / 'dog-ieeg'}"
RUNS = {
    "The demo": (),
    "The benchmark on 20 of Wang's patients": (
        *("--preset", "benchmark"),
        *("--config", f"wang={DATA / 'wang2023'}"),
    ),
    "`waveforms` on `dog-ieeg`": ("waveforms", *DOG),
    "`c2spnet_table3` on `dog-ieeg`": ("c2spnet_table3", *DOG),
}


def measure(name, folder):
    measured = run(folder, *RUNS[name])
    said = re.search(
        r"machine: (.*) core-minutes, nothing to download, (.*) of res", measured.output
    )
    stored = sum(file.stat().st_size for file in folder.glob("results/**/*") if file.is_file())
    return {
        "Run": name,
        "CPU minutes, estimated": said[1],
        "taken": f"{measured.cpu_minutes:.1f}",
        "Disk, estimated": said[2],
        "stored": size(stored),
    }


with tempfile.TemporaryDirectory() as scratch:
    rows = [measure(name, Path(scratch, str(number))) for number, name in enumerate(RUNS)]
publish("estimates", "make benchmark-estimates DATA=FOLDER", rows)
