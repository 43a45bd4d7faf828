"""The source for a lab's own data: a folder of recordings and a table of seizures."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path

from forewave.errors import InputError
from forewave.sources.channels import Montage, match_channels
from forewave.sources.edf import open_edf
from forewave.sources.layout import Layout, fold
from forewave.sources.problems import Problems, listing
from forewave.sources.recording_file import RecordingFile
from forewave.sources.seizure_table import Annotation, read_seizure_table
from forewave.sources.timeline import Recording, Seizure, Timeline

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
        if files and (timeline := _timeline(name, files, annotations, problems)):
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
    """The files that can be read, in time order, which need not be that of their names."""
    files = {}
    for name in names:
        with problems.at(name):
            path = folder / name
            if not path.is_file():
                raise InputError("is a broken link or no ordinary file. Restore or remove it.")
            files[name] = READERS[path.suffix.lower()](path)
    return dict(sorted(files.items(), key=lambda item: item[1].start))


def _timeline(
    patient: str,
    opened: dict[str, RecordingFile],
    annotations: dict[str, list[Annotation]],
    problems: Problems,
) -> Timeline | None:
    files = {name: file for name, file in opened.items() if file.stretches}
    if not files:
        problems.append(f"{listing(opened)}: holds no signal. Add the recording, or move it away.")
        return None
    remarks = defaultdict(list)
    for name, file in opened.items():
        for remark in file.notes if name in files else ["left out, as it holds no signal"]:
            remarks[remark].append(name)
    notes = [f"{listing(names)}: {remark}." for remark, names in remarks.items()]

    starts = _place_files(files, notes, problems)
    seizures = _place_seizures(opened, starts, annotations, notes, problems)
    with problems.at():
        montage = match_channels({name: file.channels for name, file in files.items()})
        recordings = _recordings(files, starts, montage)
        return Timeline(patient, montage.labels, recordings, seizures, (*notes, *montage.notes))
    return None


def _place_files(
    files: dict[str, RecordingFile], notes: list[str], problems: Problems
) -> dict[str, float]:
    """Each file's start, in seconds from the patient's first sample."""
    latest = next(iter(files))
    origin, end_s = files[latest].start, 0.0
    starts, moved = {}, []
    for name, file in files.items():
        start_s = (file.start - origin).total_seconds()
        same_start = name != latest and file.start == files[latest].start
        if same_start or end_s - start_s >= 1:
            cause = (
                "at the same time as" if same_start else f"{end_s - start_s:g} s before the end of"
            )
            problems.append(
                f"{name}: starts {cause} {latest}. If it is a copy or an excerpt, move it away. "
                "If start times were anonymised or the clock was reset, correct the headers."
            )
        elif start_s < end_s:  # headers give the start only to the second
            if end_s - start_s > 1e-3:
                moved.append(name)
            start_s = end_s
        starts[name] = start_s
        if start_s + file.duration_s > end_s:
            latest, end_s = name, start_s + file.duration_s
    if moved:
        notes.append(f"{listing(moved)}: moved by under a second, to follow the file before.")
    return starts


def _place_seizures(
    files: dict[str, RecordingFile],
    starts: dict[str, float],
    annotations: dict[str, list[Annotation]],
    notes: list[str],
    problems: Problems,
) -> tuple[Seizure, ...]:
    placed = []
    for name, file in files.items():
        for a in annotations.get(name, ()):
            with problems.at(a.place):
                _check_recorded(a, name, file)
                seizure = Seizure(starts[name] + a.onset_s, starts[name] + a.end_s, a.kind)
                placed.append((seizure, a.place))
                if a.end_s > file.duration_s + 1:
                    notes.append(
                        f"{name}: the seizure at {a.onset_s:g} s ends "
                        f"{a.end_s - file.duration_s:g} s after the file does."
                    )
    placed.sort()
    for (earlier, other), (later, place) in pairwise(placed):
        if later.onset_s < earlier.end_s - 1e-6:
            problems.append(f"{place}: overlaps the seizure at {other}. Keep one row for each.")
    return tuple(seizure for seizure, _ in placed)


def _check_recorded(seizure: Annotation, name: str, file: RecordingFile) -> None:
    if not file.stretches:
        raise InputError(f"{name} holds no signal. Name the recording itself.")
    if seizure.onset_s >= file.duration_s:
        raise InputError(
            f"the onset, {seizure.onset_s:g} s, is past the end of {name}, which lasts "
            f"{file.duration_s:g} s. Give it in seconds from the start of that file."
        )
    if not any(
        s.onset_s < seizure.end_s and seizure.onset_s < s.onset_s + s.duration_s
        for s in file.stretches
    ):
        raise InputError(f"the seizure lies in a gap of {name}. Count gaps in its onset.")


def _recordings(
    files: dict[str, RecordingFile], starts: dict[str, float], montage: Montage
) -> tuple[Recording, ...]:
    recordings = []
    for name, file in files.items():
        channels = montage.indices[name]
        rate_hz = file.channels[channels[0]].rate_hz
        for stretch in file.stretches:
            start_s, n_samples = starts[name] + stretch.onset_s, round(stretch.duration_s * rate_hz)
            read = partial(stretch.read, channels)
            recordings.append(Recording(name, start_s, n_samples, rate_hz, read))
    return tuple(recordings)
