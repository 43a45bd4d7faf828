"""Lists the sources of data and opens their patients.

To add a source, write a module that declares a `Source`, and give it a line in `SOURCES`.
"""

from pathlib import Path
from pkgutil import resolve_name
from typing import TypedDict

from forewave.config.settings import Config
from forewave.sources.archives.location import located
from forewave.sources.source import Options, Source
from forewave.sources.timeline import Recording, Seizure, Timeline

__all__ = ["Recording", "Seizure", "Timeline", "list_patients", "open_timeline"]

SOURCES = {
    "recordings": "forewave.sources.folder:SOURCE",
    "features": "forewave.sources.features:SOURCE",
    "chbmit": "forewave.sources.archives.chbmit:SOURCE",
    "ieeg": "forewave.sources.archives.ieeg:SOURCE",
    "swec": "forewave.sources.archives.swec:SOURCE",
    "siena": "forewave.sources.archives.siena:SOURCE",
    "kaggle": "forewave.sources.archives.kaggle:SOURCE",
    "wang": "forewave.sources.archives.wang:SOURCE",
    "simulator": "forewave.sources.simulator:SOURCE",
}
"""Where each source is declared. The Snakefile imports them all, so none may be slow to import."""


class Patient(TypedDict):
    """Identifies a patient by name, source and options, which is all `open_timeline` needs."""

    name: str
    source: str
    options: Options


def source_named(name: str) -> Source:
    """Import and return the source that has this name in `SOURCES`."""
    return resolve_name(SOURCES[name])


def all_sources() -> dict[str, Source]:
    """Import and return every source, by name."""
    return {name: source_named(name) for name in SOURCES}


def list_patients(source: str, config: Config) -> dict[str, Patient]:
    """Return the patients that a source has under this config, by name."""
    found = source_named(source).list_patients(config)
    return {name: Patient(name=name, source=source, options=found[name]) for name in found}


def open_timeline(patient: Patient) -> Timeline:
    """Return a patient's recordings and seizures on one clock. No sample is read yet."""
    source = source_named(patient["source"])
    return source.open_timeline(patient["name"], **located(patient["options"]))


def open_outline(patient: Patient) -> tuple[Timeline, str]:
    """Return a timeline that may lack signal, and a sentence on what was assumed for it, or ""."""
    if outline := source_named(patient["source"]).open_outline:
        return outline(patient["name"], **located(patient["options"]))
    return open_timeline(patient), ""


def open_unlabelled(patient: Patient) -> Timeline:
    """Return a timeline of a contest patient's unlabelled test clips."""
    opener = source_named(patient["source"]).open_unlabelled
    assert opener, "Only a contest has unlabelled clips."
    return opener(patient["name"], **located(patient["options"]))


def input_files(patient: Patient, recordings: list[str]) -> dict[str, Path]:
    """Return the files that hold the named recordings and the seizures, by a name to show."""
    source = source_named(patient["source"])
    names = sorted(set(recordings))
    return source.input_files(patient["name"], names, **located(patient["options"]))
