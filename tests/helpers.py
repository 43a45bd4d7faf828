"""Small timelines, and a way to run the workflow in a scratch folder."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from forewave.sources import Recording, Seizure, Timeline

HOME = Path(__file__).parents[1]


def timeline_of(*pieces, rate=500.0, seizures=()):
    """A timeline from (start in s, signal) pairs."""
    recordings = tuple(
        Recording(f"r{i}", start, x.shape[1], rate, lambda a, b, x=x: x[:, a:b].astype(np.float32))
        for i, (start, x) in enumerate(pieces)
    )
    channels = tuple(f"C{i}" for i in range(len(pieces[0][1])))
    return Timeline("p", channels, recordings, tuple(Seizure(*s) for s in seizures))


def empty_timeline(spans, seizures):
    """A timeline of (start, end) recordings at 1 Hz whose samples cannot be read."""
    recordings = tuple(Recording("r", a, int(b - a), 1.0, None) for a, b in spans)
    return Timeline("p", ("C",), recordings, tuple(Seizure(*s) for s in sorted(seizures)))


def snakemake(folder, *arguments, config=None, snakefile=HOME / "Snakefile", **options):
    """Run the workflow with `folder` as its working directory, and return what it printed."""
    if config is not None:
        (folder / "test.yaml").write_text(yaml.safe_dump(config))
        arguments += ("--configfile", "test.yaml")
    return _run(folder, ["snakemake", "-s", snakefile, "--cores", "2", *arguments], **options)


def forewave(folder, *arguments, **options):
    return _run(folder, ["forewave", *arguments], **options)


def _run(folder, command, ok=True, env=None):
    done = subprocess.run(
        [sys.executable, "-m", *command],
        cwd=folder,
        env=os.environ | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
    )
    assert (done.returncode == 0) == ok, done.stdout
    assert "Traceback" not in done.stdout, done.stdout
    return done.stdout


def planned_rules(output):
    """The rules in the job table of a run or dry run."""
    if "Job stats:" not in output:
        return set()
    rows = output.split("Job stats:")[1].split("total")[0].strip().splitlines()[2:]
    return {row.split()[0] for row in rows}


def read_tsv(path):
    return pd.read_csv(path, sep="\t")
