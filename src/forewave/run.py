"""What a config asks for: which studies, on which patients, with which methods and settings.

The Snakefile reads this to declare its jobs, so it imports nothing heavy.
"""

import json
import re
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from forewave import schema
from forewave.c2spnet.entries import entries_of
from forewave.config import (
    ARCHIVES,
    DATA_KEYS,
    STUDIES,
    UserConfig,
    load_config,
    read_schema,
)
from forewave.errors import InputError
from forewave.home import PRESETS
from forewave.methods import BASELINE, METHODS, own_file
from forewave.settings import (
    Config,
    TransferSettings,
)
from forewave.sources import source_named
from forewave.studies import as_benchmark, clip_study, timeline_study

# Any other method gives way to a user's model of its name, so a new method breaks no config.
TAKEN_NAMES = [name for name, method in METHODS.items() if method.search or name == BASELINE]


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
            "waveforms": timeline_study("waveforms", config, published),
            "c2spnet": timeline_study("c2spnet", config, published),
            "autoencoder": clip_study(config, published),
        }
        if config["preset"] == "benchmark":
            self.studies["waveforms"] = as_benchmark(self.studies["waveforms"], config, home)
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


def _own_model(name: str, file: str) -> Path:
    if name in TAKEN_NAMES or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,39}", name):
        raise InputError(
            f"`evaluation.compare` cannot call a model {name!r}. Use up to 40 letters, digits, _ "
            f"and -, and none of {', '.join(TAKEN_NAMES)}."
        )
    return own_file(name, file)
