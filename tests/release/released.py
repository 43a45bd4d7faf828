"""What both a release and today's code are asked, so that their answers can be compared."""

import inspect
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from edf_files import write_edf

from forewave.home import HOME
from forewave.sources.simulator import Simulator

try:
    from forewave.config.loading import read_schema
    from forewave.config.schema import setting_names
except ModuleNotFoundError:  # `write.py` runs this with a release that kept them elsewhere
    from forewave.schema import setting_names

    from forewave.config import read_schema

HERE = Path(__file__).resolve().parent
RELEASES = FIRST, SECOND = "4885433", "1496713"
# For each release, the folders of `predicted/` and the exported models that filled them.
PREDICTED = {
    FIRST: {study: f"{study}/models/sim-a.safetensors" for study in ("waveforms", "c2spnet")},
}
PREDICTED[SECOND] = PREDICTED[FIRST] | {
    method: f"waveforms/models/{method}/sim-a.safetensors"
    for method in ("naive_bayes", "wave_bank", "band_power", "riemann", "deviation")
}


def set_up(release, folder):
    """Put what a user of the release wrote, the config and their own models, in `folder`."""
    source = HERE / release
    for file in [source / "config.yaml", source / "examples/own_model.py", *source.glob("*.py")]:
        shutil.copy(file, folder)


def predict_arguments(model, output):
    """For a folder that has had `set_up`, and `write_recording` of `new.edf`."""
    is_own = model.parent.name == "deviation"
    code = ["--config", "evaluation.compare.deviation=deviation.py"] * is_own
    return ["predict", str(model), "new.edf", "--output", str(output), *code]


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
    targets = _printed("run", "--list-target-rules")
    flag = r"(?<![\w-])--?[a-z][\w-]*"
    return {
        "arguments": arguments,
        "settings": sorted(setting_names(read_schema(HOME))),
        "targets": sorted(re.findall(r"(?m)^(\w+)(?: \(|$)", targets)),
        "flags": sorted({f"{c} {x}" for c in helps for x in re.findall(flag, helps[c])}),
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
