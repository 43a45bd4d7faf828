"""What a config asks for: which studies, on which patients, with which settings.

The Snakefile reads this to declare its jobs, so it imports nothing heavy.
"""

import hashlib
import json
import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from forewave import schema
from forewave.c2spnet.entries import BASELINES
from forewave.config import DATA_KEYS, STUDIES, TIMELINE_STUDIES, Config, load_config, read_schema
from forewave.errors import InputError
from forewave.home import PRESETS
from forewave.sources import Patient, is_remote, list_patients, source_module

# These choose or spread the work, or add to the paper, and so do not make a run `reduced`.
NEUTRAL = {
    "source",
    "patients",
    "jobs",
    "clean",
    "held_out_search",
    "held_out_ratios",
    "in_fold_sizes",
    "groupings",
}
TAKEN_NAMES = ("logistic_regression", "naive_bayes", "band_power", "c2spnet", *BASELINES)


@dataclass(frozen=True)
class Study:
    """A study as configured. `patients` is keyed by the name of each one's results folder."""

    name: str
    settings: dict[str, Any]
    source: str
    basis: str
    papers_task: bool
    patients: dict[str, Patient]
    cleaning: dict[str, Any]

    def context(self) -> dict[str, Any]:
        """What a table or figure may need to know besides stored results."""
        return {"basis": self.basis, "papers_task": self.papers_task, "settings": self.settings}


class Run:
    """A checked config and its studies. `home` holds the folders `workflow` and `config`."""

    def __init__(self, user: Config, home: Path) -> None:
        self.config = config = load_config(user, home)
        self.home = home
        compared = config["evaluation"]["compare"]
        self.own_models = {name: _own_model(name, file) for name, file in compared.items()}
        self.results = f"results/{config['name']}"
        published = schema.defaults(read_schema(home))
        self.studies = {name: self._study(name, published) for name in STUDIES}
        # `all` leaves out the studies that would download what the user did not ask for.
        named = [
            name
            for name, study in self.studies.items()
            if study.source in DATA_KEYS and config[study.source]
        ]
        only_named = config["recordings"] or (named and "preset" not in user)
        self.wanted = config["studies"] or (named if only_named else list(STUDIES))

    def _study(self, name: str, defaults: Config) -> Study:
        published = defaults[name]
        settings, patients, cleaning = self.config[name], {}, {}
        source = settings["source"]
        if name in TIMELINE_STUDIES:
            source = "recordings" if self.config["recordings"] else source
            patients, cleaning = self._patients(name, source), _cleaning(self.config, name, source)
            cap = self.config["downloads"]["max_interictal_h"]
            if cap and any(map(is_remote, patients.values())):
                settings = schema.merge(settings, {"protocol": {"max_interictal_h": cap}})
        as_published = all(settings[key] == published[key] for key in set(published) - NEUTRAL)
        if cleaning:
            theirs = _cleaning(defaults, name, source)
            if cleaning["mains_hz"] and theirs["mains_hz"]:  # a fact of the place, not a setting
                theirs["mains_hz"] = cleaning["mains_hz"]
            as_published &= cleaning == theirs
        basis = "simulated" if source == "simulator" else "full" if as_published else "reduced"
        papers_task = source == published["source"] and _task(settings) == _task(published)
        return Study(name, settings, source, basis, papers_task, patients, cleaning)

    def _patients(self, study: str, source: str) -> dict[str, Patient]:
        found, asked = list_patients(source, self.config), self.config[study]["patients"]
        if unknown := [patient for patient in asked or [] if patient not in found]:
            raise InputError(
                f"`{study}.patients` names {', '.join(unknown)}, but the patients here are "
                f"{', '.join(found)}. Choose among them."
            )
        usual = [p for p in getattr(source_module(source), "USUAL", []) if p in found]
        return {folder_name(patient): found[patient] for patient in asked or usual or found}

    def splits(self, **paper: Any) -> dict[str, dict[str, Any]]:
        """Each split's settings, by name. `paper` are those of the study's own."""
        evaluation = self.config["evaluation"]
        shared = {key: evaluation[key] for key in ("gap_s", "max_folds")}
        held_out = {name: {"name": name} | shared for name in evaluation["splits"]}
        own = {"name": "paper", "seed": self.config["seed"]} | paper
        return {"paper": own, **held_out, "whole": {"name": "whole"}}

    def check_accounts(self, downloading: set[str]) -> None:
        """Refuse to start if one of the studies that are about to download lacks its login."""
        for study in downloading:
            getattr(source_module(self.studies[study].source), "credentials", tuple)()

    def transfer(self) -> dict[str, Any]:
        """The settings that shape a download but not its result, and so are no job's params."""
        downloads = self.config["downloads"]
        return {key: downloads[key] for key in ("timeout_s", "retries", "backoff_s", "parallel")}

    def command(self, files: Iterable[Any] = (), overrides: Config | None = None) -> str:
        """What to type for a `{target}`, with these config files and `--config` values again."""
        folders = [Path.cwd(), self.home]  # `forewave run` finds the shipped presets from anywhere
        near = [
            str(next((path.relative_to(f) for f in folders if path.is_relative_to(f)), path))
            for path in map(Path, files)
        ]
        values = [
            f"{key}={value if isinstance(value, str) else json.dumps(value)}"
            for key, value in (overrides or {}).items()
        ]
        options = ["--configfile", *near] * bool(near) + ["--config", *values] * bool(values)
        program = "snakemake --cores 8" if Path.cwd() == self.home else "forewave run"
        return f"{program} {{target}} {shlex.join(options)}".strip()

    def farewell(self) -> str:
        lines = [f"Results are in {Path(self.results).resolve()}"]
        if (Path(self.results) / "index.html").exists():
            lines[0] += ". Start with index.html."
        if all(study.source == "simulator" for study in self.studies.values()):
            own = self.command(overrides={"recordings": "FOLDER", "name": "mine"})
            lines += [
                "They come from simulated signal. For your own recordings, or the papers' data:",
                f"  {own.format(target='all')}",
                f"  {self.command([PRESETS['laptop']]).format(target='all')}",
            ]
        return "\n".join(["", *lines, ""])


def _own_model(name: str, file: str) -> Path:
    if name in TAKEN_NAMES or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,39}", name):
        raise InputError(
            f"`evaluation.compare` cannot call a model {name!r}. Use up to 40 letters, digits, _ "
            f"and -, and none of {', '.join(TAKEN_NAMES)}."
        )
    if not (path := Path(file).expanduser().resolve()).is_file():
        raise InputError(f"`evaluation.compare.{name}` is {file}, which is no file. Correct it.")
    return path


def _cleaning(config: Config, study: str, source: str) -> dict[str, Any]:
    cleaning, wanted = config["cleaning"], config[study].get("clean", True)
    if source == "ieeg":
        cleaning = cleaning | {"artefacts": config["ieeg"]["artefacts"]}
    if not (source != "chbmit" if wanted is None else wanted):
        cleaning = dict.fromkeys(cleaning)
    return cleaning | {"rate_hz": config[study]["rate_hz"]}


def _task(settings: dict[str, Any]) -> tuple[Any, ...]:
    """What must be the paper's for its numbers to be comparable."""
    training, protocol = settings.get("training", {}), settings.get("protocol", {})
    return protocol.get("target"), settings.get("classes"), training.get("loss")


def folder_name(patient: str) -> str:
    """A patient's name if that is safe in a path and a command, or else a safe stand-in."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", patient):
        return patient
    letters = re.sub(r"[^A-Za-z0-9]+", "-", patient).strip("-")[:40] or "patient"
    return f"{letters}-{hashlib.sha256(patient.encode(errors='replace')).hexdigest()[:8]}"
