"""The source behind the config key `recordings`: a lab's own folder."""

import hashlib
from pathlib import Path
from typing import Any

from forewave.sources.folder import find_table, read_folder
from forewave.sources.timeline import Timeline


def list_patients(config: dict[str, Any]) -> dict[str, dict[str, Any]]:
    folder = Path(config["recordings"]).expanduser().resolve()
    table = Path(config["seizures"]).expanduser().resolve() if config["seizures"] else None
    return {
        timeline.patient: {
            "folder": str(folder),
            "seizures": table and str(table),
            "fingerprint": _fingerprint(timeline, folder),
        }
        for timeline in read_folder(folder, table)
    }


def open_timeline(patient: str, folder: str, seizures: str | None, fingerprint: str) -> Timeline:
    (timeline,) = read_folder(Path(folder), Path(seizures) if seizures else None, patient)
    return timeline


def input_files(
    patient: str, recordings: list[str], folder: str, seizures: str | None, fingerprint: str
) -> dict[str, Path]:
    table = Path(seizures) if seizures else find_table(Path(folder))
    return {table.name: table} | {name: Path(folder) / name for name in recordings}


def _fingerprint(timeline: Timeline, folder: Path) -> str:
    """Changes with this patient's files or seizures alone, so that only their jobs rerun."""
    files = [(folder / recording.name).stat() for recording in timeline.recordings]
    state = (timeline, [(file.st_size, file.st_mtime_ns) for file in files])
    return hashlib.sha256(repr(state).encode(errors="replace")).hexdigest()[:16]
