"""Small timelines, and a way to run the workflow in a scratch folder."""

import json
import os
import socket
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile
from unittest.mock import patch

import numpy as np
import pandas as pd
import yaml

from forewave.runtime import warm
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


def _run(folder, command, ok=True, env=None, fresh=False):
    """A `fresh` command starts as a user's does, in seconds. Any other is a fork: see forks.py."""
    env = env or {}
    if fresh or sys.platform != "linux":
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        command = [sys.executable, "-m", *command]
        done = subprocess.run(command, cwd=folder, env=os.environ | env, timeout=900, **streams)
        status, output = done.returncode, done.stdout
    else:
        status, output = _fork(folder, command, env)
    assert (status == 0) == ok, output
    assert "Traceback" not in output, output
    return output


@cache
def helper():
    """The environment that leads to this process's helper, which the first call starts."""
    path = os.pathsep.join(filter(None, [str(HOME / "tests"), os.environ.get("PYTHONPATH")]))
    with patch.dict(os.environ, {"PYTHONPATH": path, "PYTHONUNBUFFERED": "1", warm.VARIABLE: ""}):
        warm.start(warm.FEWEST_JOBS)
        return warm.ONE_THREAD | {warm.VARIABLE: os.environ[warm.VARIABLE]}


def _fork(folder, command, env):
    with socket.socket(socket.AF_UNIX) as line, TemporaryFile("a+") as output:
        line.connect(helper()[warm.VARIABLE])
        socket.send_fds(line, [b"."], [output.fileno()] * 2)
        job = ["forks:run", "forks", command, os.environ | helper() | env, folder]
        line.sendall(json.dumps(job, default=str).encode() + b"\n")
        status = line.recv(1)
        output.seek(0)
        assert status, f"It was killed, or took too long:\n{output.read()}"
        return status[0], output.read()


def planned_rules(output):
    """The rules in the job table of a run or dry run."""
    if "Job stats:" not in output:
        return set()
    rows = output.split("Job stats:")[1].split("total")[0].strip().splitlines()[2:]
    return {row.split()[0] for row in rows}


def read_tsv(path):
    return pd.read_csv(path, sep="\t")
