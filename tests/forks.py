"""Commands that start without their imports. Only the helper in `helpers.py` imports this.

That is the helper of `forewave.runtime.warm`, but one for all runs, and it forks Snakemake too.
Each job still has a process of its own. Its script only hands it over, and so runs in a thread.
"""

import os
import signal
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import snakemake.cli
from snakemake.script import PythonScript

from forewave import commands
from forewave.runtime import warm
from forewave.runtime.cost.amounts import slowness

# What each fork would otherwise do for itself.
snakemake.cli.get_argument_parser()
slowness()
for name in ("commands.run", "runtime.job", "runtime.cost.estimate", "runtime.cost.watch"):
    import_module(f"forewave.{name}")


def execute_script(script, file, edit=False):
    try:
        exec(Path(file).read_text(), {"__file__": file})
    except SystemExit as stop:
        raise subprocess.CalledProcessError(stop.code, file) from None
    finally:
        sys.path[:] = dict.fromkeys(sys.path)  # each script's preamble doubles it


def run(_, program, *arguments):
    """In the fork: do as `python -m program` does, and return the exit status."""
    signal.alarm(900)
    # The helper's own streams may have been files, where the caller's are pipes.
    sys.stdout, sys.stderr = (os.fdopen(number, "w", 1, closefd=False) for number in (1, 2))
    PythonScript.execute_script = execute_script
    warm.start = lambda jobs: None
    os.execv = lambda _, command: sys.exit(run(_, *command[2:]))  # as in `forewave run`
    sys.argv = [program, *arguments]
    try:
        {"snakemake": snakemake.cli.main, "forewave": commands.main}[program]()
    except SystemExit as stop:
        if not isinstance(stop.code, str):
            return stop.code or 0
        print(stop.code, file=sys.stderr)
        return 1
    return 0
