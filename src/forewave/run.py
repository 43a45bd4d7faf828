"""What a config asks for: which studies, on which patients, with which settings.

The Snakefile reads this to declare its jobs, so it imports nothing heavy.
"""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from forewave import schema
from forewave.config import STUDIES, Config, load_config, read_schema
from forewave.errors import InputError
from forewave.sources import Patient, list_patients

# These choose or spread the work, and so do not make a run `reduced`.
NEUTRAL = {"source", "patients", "jobs"}


@dataclass(frozen=True)
class Study:
    """A study as configured. `patients` is keyed by the name of each one's results folder."""

    name: str
    settings: dict[str, Any]
    source: str
    basis: str
    patients: dict[str, Patient]
    cleaning: dict[str, Any]

    def context(self) -> dict[str, Any]:
        """What a table or figure may need to know besides stored results."""
        return {"source": self.source, "basis": self.basis, "settings": self.settings}


class Run:
    """A checked config and its studies. `home` holds the folders `workflow` and `config`."""

    def __init__(self, user: Config, home: Path) -> None:
        self.config = load_config(user, home)
        self.results = f"results/{self.config['name']}"
        published = schema.defaults(read_schema(home))
        self.studies = {name: self._study(name, published[name]) for name in STUDIES}

    def _study(self, name: str, published: dict[str, Any]) -> Study:
        settings = self.config[name]
        source = "recordings" if self.config["recordings"] else settings["source"]
        as_published = all(settings[key] == published[key] for key in set(published) - NEUTRAL)
        basis = "simulated" if source == "simulator" else "full" if as_published else "reduced"
        patients = list_patients(source, self.config)
        if unknown := [p for p in settings["patients"] or [] if p not in patients]:
            raise InputError(
                f"`{name}.patients` names {', '.join(unknown)}, but the patients here are "
                f"{', '.join(patients)}. Choose among them."
            )
        chosen = {folder_name(p): patients[p] for p in settings["patients"] or patients}
        cleaning = self.config["cleaning"]
        if settings.get("clean") is False or (settings.get("clean") is None and source == "chbmit"):
            cleaning = dict.fromkeys(cleaning)
        cleaning = cleaning | {"rate_hz": settings["rate_hz"]}
        return Study(name, settings, source, basis, chosen, cleaning)

    def farewell(self) -> str:
        lines = [f"Results are in {Path(self.results).resolve()}"]
        if all(study.source == "simulator" for study in self.studies.values()):
            lines += [
                "They come from simulated signal. To run on real data:",
                "  snakemake --cores 8 all --config recordings=FOLDER name=mine"
                "    (see docs/your-data.md)",
            ]
        return "\n".join(["", *lines, ""])


def folder_name(patient: str) -> str:
    """A patient's name if that is safe in a path and a command, or else a safe stand-in."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", patient):
        return patient
    letters = re.sub(r"[^A-Za-z0-9]+", "-", patient).strip("-")[:40] or "patient"
    return f"{letters}-{hashlib.sha256(patient.encode(errors='replace')).hexdigest()[:8]}"
