"""The source behind the config key `recordings`: a lab's own folder, or a BIDS data set."""

import hashlib
from dataclasses import fields
from pathlib import Path
from typing import Any

from forewave.sources.folder.survey import EVERYONE, Reading, Survey
from forewave.sources.timeline import Timeline

__all__ = ["Reading", "Survey", "read_folder"]


def read_folder(
    folder: str | Path, seizures: str | Path | None = None, patient: str | None = None, **how: Any
) -> list[Timeline]:
    """The timelines of a folder's patients, in order of name, from headers alone.

    `seizures` is the table, by default the one in the folder, and `how` are the other fields of
    `Reading`. With `patient`, only that one's files are opened. An `InputError` lists every
    problem found, one on a line.
    """
    return _sound(Path(folder), Reading(seizures, **how), patient).timelines


def settings_of(config: dict[str, Any]) -> dict[str, Any]:
    """The fields of `Reading`, with paths that hold from any working directory."""
    how = {field.name: config[field.name] for field in fields(Reading)}
    return how | {key: how[key] and _absolute(how[key]) for key in ("seizures", "starts")}


def list_patients(config: dict[str, Any]) -> dict[str, dict[str, Any]]:
    folder, how = _absolute(config["recordings"]), settings_of(config)
    survey, patients = _sound(Path(folder), Reading(**how)), {}
    for timeline in survey.timelines:
        own = {key: x for key, x in how["channels"].items() if key in (EVERYONE, timeline.patient)}
        state = {"folder": folder, "channels": own, "fingerprint": _fingerprint(timeline, survey)}
        patients[timeline.patient] = how | state
    return patients


def open_timeline(patient: str, folder: str, fingerprint: str, **how: Any) -> Timeline:
    return read_folder(folder, patient=patient, **how)[0]


def input_files(
    patient: str, recordings: list[str], folder: str, fingerprint: str, **how: Any
) -> dict[str, Path]:
    survey = _sound(Path(folder), Reading(**how), patient)
    files = {survey.table.name: survey.table} if survey.table else {}
    for name in recordings:  # a companion's name comes from a header, so only its suffix is shown
        main, *others = survey.paths[name]
        files |= {name: main} | {f"{name} ({i}, {p.suffix})": p for i, p in enumerate(others, 2)}
    return files


def _sound(folder: Path, reading: Reading, patient: str | None = None) -> Survey:
    survey = Survey(folder, reading, patient)
    survey.problems.raise_any()
    return survey


def _absolute(path: str) -> str:
    return str(Path(path).expanduser().resolve())


def _fingerprint(timeline: Timeline, survey: Survey) -> str:
    """Changes with this patient's files or seizures alone, so that only their jobs rerun."""
    names = dict.fromkeys(recording.name for recording in timeline.recordings)
    files = [path.stat() for name in names for path in survey.paths[name]]
    state = (timeline, [(file.st_size, file.st_mtime_ns) for file in files])
    return hashlib.sha256(repr(state).encode(errors="replace")).hexdigest()[:16]
