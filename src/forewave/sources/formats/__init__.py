"""File formats. A reader takes a path and describes the file, without reading a sample."""

from collections.abc import Callable
from pathlib import Path

from forewave.errors import InputError
from forewave.sources.formats import edf, through_mne
from forewave.sources.formats.recording_file import RecordingFile

READERS: dict[str, Callable[[Path], RecordingFile]] = {
    ".edf": edf.open_edf,
    ".bdf": edf.open_edf,
    **dict.fromkeys(through_mne.FORMATS, through_mne.open_raw),
}
UNREAD: tuple[str, ...]
UNREAD = (".nwb", ".mefd", ".mef", ".trc", ".e", ".erd", ".lay", ".cnt", ".gdf", ".mff", ".ncs")
UNREAD += (".rec", ".edf.gz", ".bdf.gz")
"""Other EEG formats. They are named, lest their seizures go missing unnoticed."""


def is_recording(path: Path) -> bool:
    """Whether this is a recording's main file, by its name."""
    return through_mne.suffix_of(path) in READERS and not through_mne.is_companion(path)


def open_file(path: Path) -> RecordingFile:
    """The caller names the file in any error."""
    if not path.is_file():
        raise InputError("is a broken link or no ordinary file. Restore or remove it.")
    if not (reader := READERS.get(through_mne.suffix_of(path))):
        raise InputError(f"is not one of {', '.join(READERS)}. Export it as EDF+.")
    return reader(path)
