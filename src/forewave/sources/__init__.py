"""Where signal comes from.

A source is a module with two functions. `list_patients(config)` maps each patient's name to
plain options, and `open_timeline(patient, **options)` turns those into a timeline. A job gets
the options as params, so it reruns when they change. `USUAL`, if there is one, names the patients
to study by default, and `input_files` the files whose checksums a run records.
"""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from forewave.sources.archives.location import located
from forewave.sources.timeline import Recording, Seizure, Timeline

__all__ = ["Recording", "Seizure", "Timeline", "list_patients", "open_timeline"]

SOURCES = {
    "recordings": ("folder", "your recordings"),
    "chbmit": ("archives.chbmit", "the CHB-MIT scalp EEG (Shoeb, 2009)"),
    "ieeg": ("archives.ieeg", "ECoG from ieeg.org, with the annotations of Kini et al. (2019)"),
    "simulator": ("simulator", "simulated signal"),
}
"""By name, each source's module here, and what the results page calls its data."""

Patient = dict[str, Any]
"""All that is needed to open a timeline: `name`, `source` and the source's `options`."""


def source_module(source: str) -> ModuleType:
    return import_module(f"{__name__}.{SOURCES[source][0]}")


def is_remote(patient: Patient) -> bool:
    return "urls" in patient["options"]


def list_patients(source: str, config: dict[str, Any]) -> dict[str, Patient]:
    found = source_module(source).list_patients(config)
    return {name: {"name": name, "source": source, "options": found[name]} for name in found}


def open_timeline(patient: Patient) -> Timeline:
    source = source_module(patient["source"])
    return source.open_timeline(patient["name"], **located(patient["options"]))


def input_files(patient: Patient, recordings: list[str]) -> dict[str, Path]:
    """The files behind the named recordings and the patient's seizures, by a name to show."""
    find = getattr(source_module(patient["source"]), "input_files", None)
    return (
        find(patient["name"], sorted(set(recordings)), **located(patient["options"]))
        if find
        else {}
    )
