"""Where signal comes from.

A source is a module with two functions. `list_patients(config)` maps each patient's name to
plain options, and `open_timeline(patient, **options)` turns those into a timeline. A job gets
the options as params, so it reruns when they change.
"""

from importlib import import_module
from typing import Any

from forewave.sources.timeline import Recording, Seizure, Timeline

__all__ = ["Patient", "Recording", "Seizure", "Timeline", "list_patients", "open_timeline"]

SOURCES = {
    "recordings": "forewave.sources.recordings",
    "simulator": "forewave.sources.simulator",
}

Patient = dict[str, Any]
"""All that is needed to open a timeline: `name`, `source` and the source's `options`."""


def list_patients(source: str, config: dict[str, Any]) -> dict[str, Patient]:
    found = import_module(SOURCES[source]).list_patients(config)
    return {name: {"name": name, "source": source, "options": found[name]} for name in found}


def open_timeline(patient: Patient) -> Timeline:
    source = import_module(SOURCES[patient["source"]])
    return source.open_timeline(patient["name"], **patient["options"])
