"""What both a release and today's code are asked, so that their answers can be compared."""

import inspect
import re
import subprocess
import sys
from importlib import import_module
from tempfile import TemporaryDirectory

from edf_files import write_edf

from forewave.config import read_schema
from forewave.home import HOME
from forewave.schema import setting_names
from forewave.sources.simulator import Simulator


def write_recording(path):
    """Five minutes of the released run's patient, with a seizure."""
    patient = Simulator("sim-a", 6, 0.3, 128, channels=2, seizures=3, interval_s=420, preictal_s=70)
    timeline = patient.timeline()
    write_edf(path, timeline.read(0, 200 * 128, 500 * 128), 128, timeline.channels)


def public_interface(names):
    """The arguments of the names in each module, and all settings, targets and flags."""
    arguments = {}
    for module in names:
        for name in names[module]:
            for member, value in _members(name, getattr(import_module(module), name)):
                parameters = inspect.signature(value).parameters if callable(value) else {}
                arguments[f"{module}:{member}"] = " ".join(parameters)
    helps = {command: _printed(command, "--help") for command in ("run", "inspect", "predict")}
    targets = _printed("run", "--list-target-rules").splitlines()
    return {
        "arguments": arguments,
        "settings": sorted(setting_names(read_schema(HOME))),
        "targets": sorted(line for line in targets if re.fullmatch(r"\w+", line)),
        "flags": sorted({f"{c} {flag}" for c in helps for flag in re.findall(r"--\w+", helps[c])}),
    }


def _members(name, value):
    """A function, or a class and those of its public methods and properties that are ours."""
    yield name, value
    for kind in value.__mro__ if inspect.isclass(value) else []:
        if kind.__module__.startswith("forewave"):
            for member in vars(kind):
                if not member.startswith(("_", "set_")):
                    yield f"{name}.{member}", getattr(value, member)


def _printed(*arguments):
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "forewave", *arguments]
        return subprocess.check_output(command, cwd=folder, text=True, stderr=subprocess.DEVNULL)
