"""Reads Siena's seizure lists, which have typing errors. Each correction is added to `notes`."""

import re
from collections.abc import Mapping

from forewave.errors import InputError
from forewave.sources.folder.channel_labels import is_other_sensor, label_key
from forewave.sources.folder.dates import DAY_S

Files = Mapping[str, tuple[float, float]]
"""By name, each EDF file's start in seconds after midnight, and its length in seconds."""

_FIELD = re.compile(
    r"(?im)^[ \t]*(file name|registration start|(?:seizure )?start|(?:seizure )?end)"
    r"(?: time)?[ \t]*:(.*)"
)
_TIME = re.compile(r"(?<![\d.:])(\d ?\d|\d)[.:](\d\d)[.:](\d\d)(?!\d)([^\d]*)")


def listed_channels(text: str, notes: list[str]) -> list[str]:
    """Return the names of the EEG channels in the text of a seizure list.

    Their numbers are often wrong, and so are not used. Corrections are appended to `notes`.
    """
    names = [name.strip() for name in re.findall(r"(?im)^[ \t]*channel[ \t]*\d+[ \t]*:(.*)", text)]
    if "1" in names:
        notes.append("The list's channel 1 is read as O1.")
    names = ["O1" if name == "1" else name for name in names]
    is_eeg = [name for name in names if name and not (name.isdigit() or is_other_sensor(name))]
    return list({label_key(name): name for name in is_eeg}.values())


def listed_seizures(text: str, files: Files, notes: list[str]) -> list[tuple[str, float, float]]:
    """Return the (file, onset, end) of each listed seizure, in seconds from its file's start.

    Corrections of the list's `text` are appended to `notes`.
    """
    seizures = []
    file = ""
    onset_s = None
    for field, value in _FIELD.findall(text):
        field = field.lower().removeprefix("seizure ")
        if field == "file name":
            file = _file(value.strip(), files, notes)
        elif not file:
            raise InputError("has a time before any file name. Use the published list.")
        elif field == "registration start":
            if _time_of_day(value, file, notes) != files[file][0]:
                notes.append(f"{file}: the list has another start than the header, which is used.")
        elif (field == "start") != (onset_s is None):
            raise InputError(f"{file} has a seizure without a start or an end. Complete it.")
        else:
            into_s = (_time_of_day(value, file, notes) - files[file][0]) % DAY_S
            if onset_s is not None:
                seizures.append((file, onset_s, _end(onset_s, into_s, file, files, notes)))
            onset_s = into_s if field == "start" else None
    notes[:] = dict.fromkeys(notes)  # a file's lines are repeated for each of its seizures
    return seizures


def _file(typed: str, files: Files, notes: list[str]) -> str:
    """Return the name of the EDF file that a possibly mistyped name means."""
    name = re.sub(r"(?i)^PNO", "PN0", typed)
    if name not in files and len(files) == 1 and re.fullmatch(r"PN\d\d-?\.edf", name):
        name = next(iter(files))
    if name not in files:
        raise InputError(f"names {typed[:40]!r}, which is not among the files. Add that file.")
    if name != typed:
        notes.append(f"The list's {typed} is read as {name}.")
    return name


def _time_of_day(value: str, file: str, notes: list[str]) -> int:
    """Parse a time as seconds after midnight. Of several, the clinical or else the first counts."""
    if not (times := _TIME.findall(value[:200])):
        raise InputError(f"{file} has {value.strip()[:40]!r} for a time. Write it as 19.58.36.")
    *clock, words = next((time for time in times if "clinical" in time[3].lower()), times[0])
    hours, minutes, seconds = (int(digits.replace(" ", "")) for digits in clock)
    if hours > 23 or max(minutes, seconds) > 59:
        raise InputError(f"{file} has {'.'.join(clock)} for a time. Correct it.")
    taken = f"{hours:02}.{minutes:02}.{seconds:02}"
    if " " in clock[0]:
        notes.append(f"{file}: the list's {'.'.join(clock)} is read as {taken}.")
    if len(times) > 1:
        which = "clinical" if "clinical" in words.lower() else "first"
        notes.append(
            f"{file}: of the {len(times)} times in one line, the {which} is used, {taken}."
        )
    return 3600 * hours + 60 * minutes + seconds


def _end(onset_s: float, end_s: float, file: str, files: Files, notes: list[str]) -> float:
    """Return a seizure's checked end, an hour earlier if its hour is clearly mistyped."""
    duration_s = files[file][1]
    if end_s > duration_s and onset_s < end_s - 3600 <= min(duration_s, onset_s + 600):
        notes.append(f"{file}: a seizure is listed to end after the file. It ends an hour earlier.")
        return end_s - 3600
    if not onset_s < end_s <= duration_s:
        raise InputError(f"{file} has a seizure that does not lie within it. Correct its times.")
    return end_s
