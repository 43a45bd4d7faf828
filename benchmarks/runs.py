"""Runs the workflow as a user would, and measures it."""

import os
import re
import subprocess
import sys
import time
from typing import NamedTuple

from forewave.home import HOME


class Measured(NamedTuple):
    """`began` is a time since the epoch."""

    output: str
    began: float
    minutes: float
    cpu_minutes: float

    @property
    def jobs(self):
        return int(re.search(r"(?m)^total +(\d+)", self.output)[1])


def run(folder, *arguments, home=HOME):
    """`forewave run` on two cores, from the checkout in `home`, with its kernels compiled first."""
    folder.mkdir(parents=True, exist_ok=True)
    env = os.environ | {"PYTHONPATH": str(home / "src")}
    subprocess.run([sys.executable, "-m", "compileall", "-q", home / "src"], check=True)
    fit = "import numpy, forewave.waveforms as w; w.ShiftInvariantKMeans(1, 2).fit(numpy.eye(4))"
    subprocess.run([sys.executable, "-c", fit], env=env, check=True)

    command = [sys.executable, "-m", "forewave", "run", *arguments, "--cores", "2"]
    cpu_before_s = sum(os.times()[2:4])
    began = time.time()
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run(command, cwd=folder, env=env, text=True, **streams)
    if done.returncode:
        sys.exit(done.stdout)
    cpu_s = sum(os.times()[2:4]) - cpu_before_s
    return Measured(done.stdout, began, (time.time() - began) / 60, cpu_s / 60)
