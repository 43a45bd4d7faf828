"""Every method, and the jobs that fit them. To add one, write its file and a line below.

The Snakefile reads this registry, so a method's own file is imported only when it is used.
"""

from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

from forewave.errors import InputError
from forewave.files import File

OWN = "own"
"""The `setting` of a user's own model."""
BASELINE = "band_power"
"""The method that the page measures the others against."""
CLOCK = "clock"
"""The baseline that sees no signal."""


class Method(NamedTuple):
    """A way to tell a seizure's segments from interictal ones.

    Attributes
    ----------
    name : its `model` in the scores, and its name in paths.
    title : what tables and figures call it.
    estimator : the class that builds, stores and loads it, as `module:Class` within `forewave`.
    search : the study whose own jobs fit it. Without one, `estimator` is a `Classifier`, and runs
        in every study that has patients.
    paper_only : whether it runs only under a paper's split, to fill that paper's tables.
    """

    name: str
    title: str
    estimator: str
    search: str = ""
    paper_only: bool = False

    def estimator_class(self) -> Any:
        return resolve_name(f"forewave.{self.estimator}")


# fmt: off
METHODS = {method.name: method for method in [
    Method("logistic_regression", "Logistic regression", "waveforms.model:WaveformModel", "waveforms"),
    Method("naive_bayes", "Naive Bayes", "waveforms.model:WaveformModel", "waveforms"),
    Method("c2spnet", "C²SP-Net", "c2spnet.estimators:C2SPNet", "c2spnet"),
    Method("eegnet", "Lawhern", "c2spnet.estimators:EEGNet", "c2spnet", paper_only=True),
    Method("zhang", "Zhang†", "c2spnet.estimators:ZhangNet", "c2spnet", paper_only=True),
    Method("xu", "Xu†", "c2spnet.estimators:XuNet", "c2spnet", paper_only=True),
    Method("truong", "Truong", "c2spnet.estimators:TruongNet", "c2spnet", paper_only=True),
    Method("wave_bank", "Wave bank", "methods.wave_bank:WaveBank"),
    Method("band_power", "Band power", "methods.band_power:BandPower"),
    Method("riemann", "Riemann covariance", "methods.riemann:Riemann"),
    Method("clock", "Clock", "methods.clock:Clock"),
]}
# fmt: on


def method_of(model: str, setting: str) -> Method:
    """The method behind a stored result. One that the registry lacks goes by its own name."""
    if setting != OWN and model in METHODS:
        return METHODS[model]
    return Method(model, model, "methods.own:OwnModel")


def own_file(name: str, file: File) -> Path:
    """The Python file of a user's own model, as a path that holds from any working directory."""
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise InputError(f"`evaluation.compare.{name}` is {file}, which is no file. Correct it.")
    return path
