"""The source for a lab's own data: a folder of recordings and a table of seizures."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from forewave.errors import InputError
from forewave.sources.assembly import assemble
from forewave.sources.edf import open_edf
from forewave.sources.layout import Layout, fold
from forewave.sources.problems import Problems, listing
from forewave.sources.recording_file import RecordingFile
from forewave.sources.seizure_table import Annotation, read_seizure_table
from forewave.sources.timeline import Timeline

READERS: dict[str, Callable[[Path], RecordingFile]] = {".edf": open_edf, ".bdf": open_edf}
TABLE_NAMES = ("seizures.csv", "seizures.tsv")


def read_folder(
    folder: Path, seizures: Path | None = None, patient: str | None = None
) -> list[Timeline]:
    """The timelines of a folder's patients, in order of name, from headers alone.

    `seizures` is the table, by default the one in the folder. With `patient`, only that one's
    files are opened. An `InputError` lists every problem found, one on a line.
    """
    problems = Problems()
    with problems.at(folder):
        layout = Layout(folder, READERS)
        if patient is not None and patient not in layout.patients:
            raise InputError(f"has no patient {patient!r}. Choose from {listing(layout.patients)}.")
    problems.raise_any()

    annotations = _annotations_by_file(folder, seizures, layout, problems)
    timelines = []
    for name in layout.patients if patient is None else [patient]:
        files = _open_files(folder, layout.patients[name], problems)
        if files and (timeline := assemble(name, files, annotations, problems)):
            timelines.append(timeline)
    problems.raise_any()
    return timelines


def find_table(folder: Path) -> Path:
    """The seizure table that a folder holds. The caller names the folder in any error."""
    tables = sorted(path for path in folder.iterdir() if path.name.lower() in TABLE_NAMES)
    if not tables:
        raise InputError(
            f"has no {' or '.join(TABLE_NAMES)}. Add one with the columns file, onset and "
            "duration, or name another table with seizures=TABLE."
        )
    if len(tables) > 1:
        raise InputError(f"has {listing(t.name for t in tables)}. Choose one with seizures=TABLE.")
    return tables[0]


def _annotations_by_file(
    folder: Path, table: Path | None, layout: Layout, problems: Problems
) -> dict[str, list[Annotation]]:
    with problems.at(folder):
        table = table or find_table(folder)
    annotations = read_seizure_table(table, problems) if table else []
    patients = {fold(a.patient): repr(a.patient) for a in annotations if a.patient}
    if layout.is_flat and len(patients) > 1:
        problems.append(
            f"{table}: names the patients {listing(patients.values())}, but a folder without "
            "subfolders is one patient. Give each a subfolder."
        )
    by_file = defaultdict(list)
    for annotation in annotations:
        with problems.at(annotation.place):
            by_file[layout.find(annotation.file, annotation.patient)].append(annotation)
    return by_file


def _open_files(folder: Path, names: list[str], problems: Problems) -> dict[str, RecordingFile]:
    files = {}
    for name in names:
        with problems.at(name):
            path = folder / name
            if not path.is_file():
                raise InputError("is a broken link or no ordinary file. Restore or remove it.")
            files[name] = READERS[path.suffix.lower()](path)
    return files
