"""Times the demo beside that of release 4885433."""

import tempfile
from pathlib import Path

from runs import run
from timing import RELEASE, publish, unpack_release

from forewave.home import HOME


def measure(name, home, folder):
    measured = run(folder, home=home)
    tables = folder.glob("results/demo/*/table*.tsv")
    return {
        "Demo": name,
        "Jobs": measured.jobs,
        "CPU minutes": measured.cpu_minutes,
        "Minutes on two cores": measured.minutes,
        "Seconds to the first table": round(
            min(x.stat().st_mtime for x in tables) - measured.began
        ),
    }


with tempfile.TemporaryDirectory() as name:
    scratch = Path(name)
    theirs = measure(f"Release {RELEASE}", unpack_release(scratch), scratch / "theirs")
    publish("demo", "make benchmark-demo", [theirs, measure("Now", HOME, scratch / "ours")])
