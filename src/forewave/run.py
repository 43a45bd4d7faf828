"""What a config asks for: which studies, on which patients, with which methods and settings.

The Snakefile reads this to declare its jobs, so it imports nothing heavy.
"""

import hashlib
import json
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

from forewave import benchmark, schema
from forewave.c2spnet.entries import entries_of
from forewave.config import (
    ARCHIVES,
    DATA_KEYS,
    STUDIES,
    TimelineStudy,
    UserConfig,
    load_config,
    read_schema,
)
from forewave.errors import InputError
from forewave.home import PRESETS
from forewave.methods import BASELINE, METHODS, own_file
from forewave.settings import (
    AutoencoderSettings,
    Basis,
    CleaningSettings,
    Config,
    SplitSettings,
    TimelineStudySettings,
    TransferSettings,
)
from forewave.sources import SOURCES, Patient, list_patients, source_named
from forewave.sources.archives import location

# These choose or spread the work, or add to the paper, and so do not make a run `reduced`.
NEUTRAL = {
    "source",
    "patients",
    "seed",
    "jobs",
    "clean",
    "held_out_search",
    "held_out_ratios",
    "in_fold_sizes",
    "groupings",
}
# Any other method gives way to a user's model of its name, so a new method breaks no config.
TAKEN_NAMES = [name for name, method in METHODS.items() if method.search or name == BASELINE]


@dataclass(frozen=True)
class Study:
    """A study as configured.

    Attributes
    ----------
    papers_task : whether its data and task are the paper's, so that their numbers compare.
    is_remote, is_indexed : whether its data are downloaded, or are a local copy with an index.
    traits : what decides its tables. These are its target or else "clips", "paper" if the paper's
        own method runs, and "benchmark".
    benchmark : what the benchmark's table needs to know, or nothing.
    patients : by the name of each one's results folder. The autoencoder has none.
    splits : those within a patient, by name: the paper's, the held-out ones, and `whole`.
    """

    name: str
    settings: TimelineStudySettings | AutoencoderSettings
    source: str
    basis: Basis
    papers_task: bool
    is_remote: bool
    patients: dict[str, Patient] = field(default_factory=dict)
    cleaning: CleaningSettings | None = None
    splits: dict[str, SplitSettings] = field(default_factory=dict)
    is_indexed: bool = False
    traits: list[str] = field(default_factory=list)
    benchmark: dict[str, object] = field(default_factory=dict)

    def context(self) -> dict[str, object]:
        """What a table or figure may need to know besides stored results."""
        known = {"basis": self.basis, "papers_task": self.papers_task, "settings": self.settings}
        return known | self.benchmark


class Run:
    """A checked config and its studies. `home` holds the folders `workflow` and `config`.

    Attributes
    ----------
    own_models : the Python file of each of the user's models, by name.
    classifiers : the registry's methods that have no search of their own.
    tested : the methods that are fitted again to test them against chance.
    wanted : the studies behind the target `all`.
    """

    def __init__(self, user: UserConfig, home: Path) -> None:
        self.config = config = load_config(user, home)
        self.home = home
        self.results = f"results/{config['name']}"
        compared = config["evaluation"]["compare"]
        self.own_models = {name: _own_model(name, file) for name, file in compared.items()}
        self.classifiers = [
            name for name, method in METHODS.items() if not method.search and name not in compared
        ]
        self.tested = _tested(config)
        published = schema.defaults(read_schema(home))
        self.studies = {
            "waveforms": _timeline_study("waveforms", config, published),
            "c2spnet": _timeline_study("c2spnet", config, published),
            "autoencoder": _clip_study(config, published),
        }
        if config["preset"] == "benchmark":
            self.studies["waveforms"] = _as_benchmark(self.studies["waveforms"], config, home)
        # `all` leaves out the studies that would download what the user did not ask for.
        named = [
            name
            for name, study in self.studies.items()
            if study.source in ARCHIVES or (study.source in DATA_KEYS and config.get(study.source))
        ]
        only_named = config["recordings"] or (named and "preset" not in user)
        self.wanted = config["studies"] or (named if only_named else list(STUDIES))

    def searched(self, study: str) -> list[str]:
        """The methods that a study's own search fits on all segments, and so can export."""
        if study == "waveforms" and not self.config["waveforms"]["papers_method"]:
            return []
        return [name for name, m in METHODS.items() if m.search == study and not m.paper_only]

    def recipe(self, study: str, methods: Iterable[str]) -> dict[str, Any]:
        """The `Recipe` with which to fit these methods again, as a held-out fold does."""
        search: dict[str, Any] = {}
        if set(methods) & set(self.searched(study)):
            search = _held_out_search(study, self.config)
        compare = {name: str(file) for name, file in self.own_models.items()}
        return {"search": search, "compare": compare, "seed": self.config["seed"]}

    def check_accounts(self, downloading: set[str]) -> None:
        """Refuse to start if one of the studies that are about to download lacks its login."""
        for study in downloading:
            if downloads := source_named(self.studies[study].source).downloads:
                downloads.check_login()

    def transfer(self) -> TransferSettings:
        """The settings that shape a download but not its result, and so are no job's params."""
        downloads = self.config["downloads"]
        return TransferSettings(
            timeout_s=downloads["timeout_s"],
            retries=downloads["retries"],
            backoff_s=downloads["backoff_s"],
            parallel=downloads["parallel"],
        )

    def command(self, files: Iterable[Any] = (), overrides: UserConfig | None = None) -> str:
        """What to type for a `{target}`, with these config files and `--config` values again.

        A config file that is not shipped goes by its name alone, as the page shows the command.
        """
        shipped = {self.home / path: path for path in PRESETS.values()}
        near = [shipped.get(path.resolve(), path.name) for path in map(Path, files)]
        values = [
            f"{key}={value if isinstance(value, str) else json.dumps(value)}"
            for key, value in (overrides or {}).items()
        ]
        options = []
        if near:
            options += ["--configfile", *near]
        if values:
            options += ["--config", *values]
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
                f"  {self.command([self.home / PRESETS['laptop']]).format(target='all')}",
            ]
        return "\n".join(["", *lines, ""])


def _timeline_study(name: TimelineStudy, config: Config, published: Config) -> Study:
    settings: TimelineStudySettings = config[name]
    public = [source for source in SOURCES if source != "recordings"]
    if settings["source"] not in public:
        raise InputError(
            f"`{name}.source` is {settings['source']!r}, not one of {', '.join(public)}."
        )
    source = "recordings" if config["recordings"] else settings["source"]
    is_remote = source_named(source).is_remote(config)
    if is_remote and (cap := config["downloads"]["max_interictal_h"]):
        settings = schema.merge(settings, {"protocol": {"max_interictal_h": cap}})

    cleaning = _cleaning(config, name, source)
    papers_cleaning = _cleaning(published, name, source)
    if cleaning["mains_hz"] and papers_cleaning["mains_hz"]:  # a fact of the place, not a setting
        papers_cleaning["mains_hz"] = cleaning["mains_hz"]
    papers = published[name]
    as_published = _as_published(settings, papers) and cleaning == papers_cleaning
    same_target = settings["protocol"]["target"] == papers["protocol"]["target"]
    is_contest = source_named(source).open_unlabelled is not None
    traits = ["clips" if is_contest else settings["protocol"]["target"]]
    traits += ["paper"] * (name != "waveforms" or config["waveforms"]["papers_method"])
    return Study(
        name,
        settings,
        source,
        basis=_basis(source, as_published),
        papers_task=source == papers["source"] and same_target,
        is_remote=is_remote,
        patients=_patients(name, source, config),
        cleaning=cleaning,
        splits=_splits(name, config),
        is_indexed=not is_remote and source_named(source).index is not None,
        traits=traits,
    )


def _as_benchmark(study: Study, config: Config, home: Path) -> Study:
    name = benchmark.protocol_name(config, load_config({"preset": "benchmark"}, home))
    return replace(
        study,
        basis=_basis(study.source, name == benchmark.NAME),
        papers_task=False,
        traits=[*study.traits, "benchmark"],
        benchmark={"protocol_name": name, "same_person": config["evaluation"]["same_person"]},
    )


def _clip_study(config: Config, published: Config) -> Study:
    settings = config["autoencoder"]
    papers = published["autoencoder"]
    source = settings["source"]
    same_classes = settings["classes"] == papers["classes"]
    same_loss = settings["training"]["loss"] == papers["training"]["loss"]
    return Study(
        "autoencoder",
        settings,
        source,
        basis=_basis(source, _as_published(settings, papers)),
        papers_task=source == papers["source"] and same_classes and same_loss,
        is_remote=source == "bonn" and location.is_remote(config["bonn"]),
    )


def _as_published(settings: Mapping[str, object], papers: Mapping[str, object]) -> bool:
    return all(settings[key] == papers[key] for key in papers.keys() - NEUTRAL)


def _basis(source: str, as_published: bool) -> Basis:
    if source == "simulator":
        return "simulated"
    return "full" if as_published else "reduced"


def _patients(study: TimelineStudy, source: str, config: Config) -> dict[str, Patient]:
    found = list_patients(source, config)
    asked = config[study]["patients"] or []
    if unknown := [patient for patient in asked if patient not in found]:
        raise InputError(
            f"`{study}.patients` names {', '.join(unknown)}, but the patients here are "
            f"{', '.join(found)}. Choose among them."
        )
    usual = [patient for patient in source_named(source).usual_patients if patient in found]
    return {folder_name(patient): found[patient] for patient in asked or usual or found}


def _splits(study: TimelineStudy, config: Config) -> dict[str, SplitSettings]:
    paper = SplitSettings(name="paper", seed=config["seed"])
    if study == "waveforms":
        paper["test_size"] = config["waveforms"]["test_size"]
    else:
        paper["n_splits"] = config["c2spnet"]["folds"]
    evaluation = config["evaluation"]
    held_out = {
        name: SplitSettings(
            name=name, revision=2, gap_s=evaluation["gap_s"], max_folds=evaluation["max_folds"]
        )
        for name in evaluation["splits"]
        if name != "other_patients"
    }
    return {"paper": paper, **held_out, "whole": SplitSettings(name="whole")}


def _held_out_search(study: str, config: Config) -> dict[str, Any]:
    if study == "c2spnet":
        networks = config["c2spnet"]
        entries = [list(entry) for entry in entries_of("held_out", config)]
        return {"entries": entries, "grid": networks["search"], "training": networks["training"]}
    waveforms = config["waveforms"]
    return {
        "bands": waveforms["bands"],
        "grids": [waveforms["held_out_search"]],
        "window_s": waveforms["window_s"],
        "kmeans": waveforms["kmeans"],
        "classifiers": waveforms["classifiers"],
    }


def _tested(config: Config) -> list[str]:
    evaluation = config["evaluation"]
    known = [name for name, method in METHODS.items() if not method.paper_only]
    known += evaluation["compare"]
    named = known if "*" in evaluation["test_chance"] else evaluation["test_chance"]
    if unknown := [name for name in named if name not in known]:
        raise InputError(
            f"`evaluation.test_chance` names {', '.join(unknown)}, but the methods here are "
            f"{', '.join(known)}. Choose among them."
        )
    asked = {BASELINE, *named}
    for search in {METHODS[name].search for name in asked & METHODS.keys()} - {""}:
        asked |= {name for name in known if name in METHODS and METHODS[name].search == search}
    return [name for name in dict.fromkeys(known) if name in asked]


def _cleaning(config: Config, study: TimelineStudy, source: str) -> CleaningSettings:
    cleaning = config["cleaning"].copy()
    if source == "ieeg":
        cleaning["artefacts"] = config["ieeg"]["artefacts"]
    wanted = config["c2spnet"]["clean"] if study == "c2spnet" else True
    if wanted is None:  # the paper takes CHB-MIT as it is
        wanted = source != "chbmit"
    if not wanted:
        cleaning = cast(CleaningSettings, dict.fromkeys(cleaning))
    cleaning["rate_hz"] = config[study]["rate_hz"]
    return cleaning


def _own_model(name: str, file: str) -> Path:
    if name in TAKEN_NAMES or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,39}", name):
        raise InputError(
            f"`evaluation.compare` cannot call a model {name!r}. Use up to 40 letters, digits, _ "
            f"and -, and none of {', '.join(TAKEN_NAMES)}."
        )
    return own_file(name, file)


def folder_name(patient: str) -> str:
    """A patient's name if that is safe in a path and a command, or else a safe stand-in."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", patient):
        return patient
    letters = re.sub(r"[^A-Za-z0-9]+", "-", patient).strip("-")[:40] or "patient"
    return f"{letters}-{hashlib.sha256(patient.encode(errors='replace')).hexdigest()[:8]}"
