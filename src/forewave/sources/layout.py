"""Finds the recordings in a folder, whose they are, and which one a table's row means."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path, PurePosixPath

from forewave.errors import InputError
from forewave.sources.problems import listing

_SYSTEM_FOLDERS = ("$RECYCLE.BIN", "@eaDir", "lost+found", "System Volume Information")


class Layout:
    """A folder with a subfolder per patient, or with one patient's files. Opens no file.

    `patients` maps each patient, in order, to the paths of their files relative to the folder.
    """

    def __init__(self, folder: Path, suffixes: Collection[str]) -> None:
        if not folder.is_dir():
            raise InputError("is not a folder. Give the folder that holds the recordings.")
        names = [path.relative_to(folder).as_posix() for path in _walk(folder, suffixes)]
        loose = [name for name in names if "/" not in name]
        if not names:
            raise InputError(f"holds no {' or '.join(suffixes)} file. Check the path.")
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
            for spelling in (PurePosixPath(name).name, PurePosixPath(name).stem):
                self._by_last_part[fold(spelling)].append(name)

    def patient_of(self, name: str) -> str:
        return self._own_name if self.is_flat else name.partition("/")[0]

    def find(self, file: str, patient: str = "") -> str:
        """The recording that `file` means, with or without its folders, extension or case."""
        *folders, last = PurePosixPath(fold(file).replace("\\", "/")).parts or ("",)
        matches = [name for name in self._by_last_part.get(last, ()) if _lies_in(name, folders)]
        if patient and not self.is_flat:
            matches = [name for name in matches if fold(self.patient_of(name)) == fold(patient)]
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


def fold(name: str) -> str:
    """Evens out letter case, kinds of space, and the two ways of storing an accent."""
    return unicodedata.normalize("NFKC", name).casefold()


def _lies_in(name: str, folders: list[str]) -> bool:
    """Whether two paths agree, from their ends, as far as the shorter goes."""
    own = fold(name).split("/")[:-1]
    return all(a == b for a, b in zip(reversed(own), reversed(folders), strict=False))


def _walk(folder: Path, suffixes: Collection[str], above: tuple[Path, ...] = ()) -> Iterator[Path]:
    """Follows links, since recordings are too large to copy, but not round in circles."""
    if (real := folder.resolve()) in above:
        return
    try:
        paths = list(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot list {folder} ({error.strerror}). Check its rights.") from None
    for path in paths:
        if path.name.startswith(".") or path.name in _SYSTEM_FOLDERS:
            continue
        if path.is_dir():
            yield from _walk(path, suffixes, (*above, real))
        elif path.suffix.lower() in suffixes:
            yield path
