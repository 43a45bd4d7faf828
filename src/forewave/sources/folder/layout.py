"""Finds the recordings in a folder, whose they are, and which one a table's row means."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

from forewave.errors import InputError
from forewave.sources.code_pages import decode, readings
from forewave.sources.formats import COMPANIONS, READERS, is_recording, suffix_of, unread_format
from forewave.sources.problems import listing

SYSTEM_FOLDERS = ("$RECYCLE.BIN", "@eaDir", "__MACOSX", "lost+found", "System Volume Information")
_BESIDE_BIDS = ("code", "derivatives", "sourcedata", "stimuli")
_TABLE = re.compile(r"(seizures|starts)\.(csv|tsv|xlsx?|ods|txt|numbers)", re.I)
_OF_SEIZURES = re.compile(
    r".*(seizure|annotation).*\.(csv|tsv|xls[xmb]?|ods|txt|numbers)"
    r"|.*\.(seizures|tse|tse_bi|csv_bi|evt)|.*[-_]annot\.(fif|csv|txt)|.*[-_]eve\.fif"
    r"|(?!(sub|ses|task|acq|run)-).+events\.(csv|tsv|txt|xlsx)",
    re.I,
)
_BIDS_NAME = re.compile(r"(?:.*/)?(sub-[^_/]+)_(?:[^/]*_)?i?eeg\.[^/]+", re.I)


class Layout:
    """Lists the files of a folder with a subfolder per patient, one patient's files, or BIDS.

    `patients` maps each patient, in order, to the paths of their files relative to the folder.
    `tables` has those of whatever is named like a table of seizures or starts, and
    `seizure_lists` of whatever else may list seizures. `unread` has the files of other formats.
    """

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError("is not a folder. Give the folder that holds the recordings.")
        self._folder = folder
        paths = {path.relative_to(folder).as_posix(): path for path in _walk(folder)}
        self.unread = {name: x for name, path in paths.items() if (x := unread_format(path))}
        self.tables = sorted(name for name in paths if _TABLE.fullmatch(paths[name].name))
        lists = sorted(name for name in paths if _OF_SEIZURES.fullmatch(paths[name].name))
        self.seizure_lists = [name for name in lists if name.partition("/")[0] not in _BESIDE_BIDS]
        others = {*self.unread, *self.tables, *lists}
        names = [name for name in paths if name not in others]
        if any(map(_BIDS_NAME.fullmatch, names)):
            names = [name for name in names if not _is_of_other_sensors(name)]
        if not names:
            raise InputError(
                f"holds no recording that can be read ({', '.join(READERS)}). "
                + (self.unread_among(self.unread) or "Check the path.")
            )
        raw = [name for name in names if name.partition("/")[0] not in _BESIDE_BIDS]
        self.tables = [name for name in self.tables if name.partition("/")[0] not in _BESIDE_BIDS]
        self.is_bids = bool(raw) and all(map(_BIDS_NAME.fullmatch, raw))
        if not self.is_bids and (folder / "dataset_description.json").exists() and raw:
            odd = listing((name for name in raw if not _BIDS_NAME.fullmatch(name)), 3)
            raise InputError(f"is in BIDS, except for {odd}. Rename these, or move them away.")
        names = raw if self.is_bids else names
        loose = [name for name in names if "/" not in name and not self.is_bids]
        if loose and len(loose) < len(names):
            raise InputError(
                f"has recordings both in subfolders and beside them ({listing(loose, 3)}). "
                "Keep a subfolder per patient, or one patient's files alone."
            )
        self.is_flat = bool(loose)
        self._own_name = folder.resolve().name if folder.name in ("", "..") else folder.name
        self.patients: dict[str, list[str]] = {}
        self._by_last_part: dict[str, list[str]] = defaultdict(list)
        for name in sorted(names, key=lambda name: (self.patient_of(name), name)):
            self.patients.setdefault(self.patient_of(name), []).append(name)
            path = PurePosixPath(name)
            for spelling in {path.name, path.stem, path.name[: -len(suffix_of(path))]}:
                self._by_last_part[fold(_legible(spelling))].append(name)

    def patient_of(self, name: str) -> str:
        """Return a file's patient: its BIDS subject, its subfolder, or else the folder's name."""
        if self.is_bids:
            return PurePosixPath(name).name.partition("_")[0]
        return self._own_name if self.is_flat else name.partition("/")[0]

    def unread_among(self, names: Iterable[str]) -> str:
        """Return a sentence on those of the files whose format has no reader, or "" if none."""
        unread = {name: self.unread[name] for name in sorted(names) if name in self.unread}
        cause = f"not read, as Forewave has no reader for {listing(unread.values())}"
        return f"{listing(unread)}: {cause}. Export them as EDF+." if unread else ""

    def short_name(self, name: str) -> str:
        """Return a file's path within its patient's folder, or in BIDS its name alone."""
        return PurePosixPath(name).name if self.is_bids else name.split("/", 1)[-1]

    def table(self, stem: str) -> Path | None:
        """Return the .csv, .tsv or .xlsx of this stem at the top of the folder, or None.

        Raise `InputError` if there are several, or only one in another place or format.
        """
        names = [stem + suffix for suffix in (".csv", ".tsv", ".xlsx")]
        tables = sorted(path for path in self._folder.iterdir() if path.name.lower() in names)
        if len(tables) > 1:
            raise InputError(
                f"has {listing(t.name for t in tables)}. Choose one with {stem}=TABLE."
            )
        if not tables and (stray := [n for n in self.tables if Path(n).stem.lower() == stem]):
            raise InputError(
                f"has {listing(stray, 3)}, which would not be read. Keep one {stem}.csv, .tsv or "
                f".xlsx at the top of the folder, or name the table with {stem}=TABLE."
            )
        return tables[0] if tables else None

    def find_patient(self, patient: str) -> str:
        """Return the one patient whom a typed name, even "", can mean, or raise `InputError`."""
        matches = [name for name in self.patients if self._is(name, patient)]
        if len(matches) != 1:
            raise InputError(
                f"names no file, and {patient[:80]!r} is not one of {listing(self.patients)}. "
                "Fill in its file or patient."
            )
        return matches[0]

    def _is(self, name: str, typed: str) -> bool:
        """Return whether a typed name could mean the patient `name`.

        An empty one always could, as could any name if the folder has no subfolders of patients.
        """
        own = fold(_legible(name))
        spellings = ("", own, own.removeprefix("sub-"))
        return self.is_flat or any(fold(reading) in spellings for reading in readings(typed))

    def find(self, file: str, patient: str = "") -> str:
        """Return the relative path of the one recording that `file` means, or raise `InputError`.

        `file` may lack its folders or extension, and be in any letter case.
        """
        matches = next(filter(None, map(self._named, readings(file))), [])
        matches = [name for name in matches if self._is(self.patient_of(name), patient)]
        if not matches:
            whose = f" of patient {patient[:80]!r}" if patient and not self.is_flat else ""
            raise InputError(
                f"there is no recording {file[:200]!r}{whose}. Correct the name or remove the row"
                + ("." if (file + patient).isascii() else ", and save the table as UTF-8.")
            )
        if len(matches) > 1 and file not in matches:
            raise InputError(
                f"{file!r} could be any of {listing(matches)}. "
                "Add a patient column, or write the whole path."
            )
        return file if file in matches else matches[0]

    def _named(self, file: str) -> list[str]:
        """Return all recordings that fit a typed path, which may be that of a companion file."""
        *folders, last = PurePosixPath(fold(file).replace("\\", "/").strip()).parts or ("",)
        if last not in self._by_last_part and last.endswith(COMPANIONS):
            last = last.rpartition(".")[0]
        return [name for name in self._by_last_part.get(last, ()) if _lies_in(name, folders)]


def fold(name: str) -> str:
    """Return a name with letter case, kinds of space and Unicode forms evened out, to compare."""
    return unicodedata.normalize("NFKC", name).casefold()


def wildcard(pattern: str) -> str:
    """Return a regular expression for a pattern in which * stands for any text."""
    return ".*".join(map(re.escape, re.split(r"\*+", pattern)))


def _legible(name: str) -> str:
    """Return a file name decoded anew, in case it is still in a Windows code page."""
    return decode(os.fsencode(name))


def _is_of_other_sensors(name: str) -> bool:
    """Return whether BIDS keeps a file under another data type, such as ecg/ or meg/."""
    folder = PurePosixPath(name).parent.name
    is_typed = folder.isalpha() and folder not in ("eeg", "ieeg")
    return (
        is_typed and PurePosixPath(name).name.startswith("sub-") and not _BIDS_NAME.fullmatch(name)
    )


def _lies_in(name: str, folders: list[str]) -> bool:
    """Return whether a file's folders match `folders`, from the end and as far as both go."""
    own = fold(_legible(name)).split("/")[:-1]
    return all(a == b for a, b in zip(reversed(own), reversed(folders), strict=False))


def _walk(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    """Yield the recordings and the tables of seizures or starts at any depth of a folder.

    Include recordings in formats without a reader. Follow links, but not in circles, and skip
    hidden files and system folders.
    """
    if (real := folder.resolve()) in above:
        return
    try:
        paths = list(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot list {folder} ({error.strerror}). Check its rights.") from None
    for path in paths:
        if path.name.startswith(".") or path.name in SYSTEM_FOLDERS:
            continue
        if path.is_dir() and path.suffix.lower() not in (".mefd", ".mff"):
            yield from _walk(path, (*above, real))
        elif (
            is_recording(path)
            or unread_format(path)
            or any(pattern.fullmatch(path.name) for pattern in (_TABLE, _OF_SEIZURES))
        ):
            yield path
