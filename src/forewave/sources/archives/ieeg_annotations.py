"""Reads the seizure times and ignored electrodes of Kini et al. (2019), Brain 142(12):3892-3905."""

import json
import re
from pathlib import Path
from typing import Any

from forewave.errors import InputError
from forewave.sources.timeline import Seizure

URL = (
    "https://raw.githubusercontent.com/chmendoza/cspwave/"
    "9ce387205ea2779c168e46823f3d8a0b01a1464a/annotations/DATA.json"
)
SHA256 = "d36097db3c9dc08a81962f873f007ed604cbd1f43be8e87d3a7080d68df75798"
CREDIT = "Seizure annotations: Kini et al. (2019), Brain 142(12):3892-3905."


def read_annotations(path: Path, patient: str) -> tuple[tuple[Seizure, ...], set[str]]:
    """Return a patient's seizures, and the short labels of the electrodes to ignore.

    `path` is the authors' DATA.json. A seizure runs from the earliest EEG change to its end.
    """
    try:
        entry = json.loads(path.read_bytes())["PATIENTS"][patient]
        seizures = filter(None, map(_seizure, entry["Events"]["Ictal"].values()))
        ignored = entry["IGNORE_ELECTRODES"]
        labels = [ignored] if isinstance(ignored, str) else ignored
        return tuple(sorted(seizures)), {short_label(label) for label in labels}
    except (OSError, AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{path} has no readable annotations of {patient}. Set `ieeg.annotations` to a copy of "
            "DATA.json, or to null to download it."
        ) from None


def _seizure(event: dict[str, Any]) -> Seizure | None:
    """Return an annotated event as a seizure, or None if it has no times.

    The events that the authors drop are seizures all the same, so they are kept and marked
    `excluded`.
    """
    times = [float(event[f"Seizure{mark}"]) for mark in ("EEC", "UEO", "End")]
    known = [time for time in times if time >= 0]
    if not known:  # a placeholder
        return None
    excluded = ""
    if "STATUS" in event:
        excluded = f"flagged by the annotators ({event['STATUS']})"
    elif times != sorted(known):
        excluded = "its annotated times are missing or out of order"
    return Seizure(min(known), max(known), event.get("SeizureType", "").strip("?"), excluded)


def short_label(label: str) -> str:
    """Shorten a channel's label to its electrode's name, as 'EEG RP 01-Ref' to 'RP1'."""
    bare = re.sub(r"^EEG\s+|-REF$|\s", "", label.strip().upper())
    return re.sub(r"(?<=\D)0(?=\d+$)", "", bare)
