"""Puts one patient's files and seizures on one clock, whatever format they came in."""

from collections import defaultdict
from functools import partial
from itertools import pairwise

from forewave.errors import InputError
from forewave.sources.channels import Montage, match_channels
from forewave.sources.problems import Problems, listing
from forewave.sources.recording_file import RecordingFile
from forewave.sources.seizure_table import Annotation
from forewave.sources.timeline import Recording, Seizure, Timeline


def assemble(
    patient: str,
    opened: dict[str, RecordingFile],
    annotations: dict[str, list[Annotation]],
    problems: Problems,
) -> Timeline | None:
    """A timeline of files and their annotations, each by file name.

    What is wrong joins `problems`, and the result is then incomplete or None.
    """
    in_time_order = sorted(opened.items(), key=lambda item: item[1].start)
    files = {name: file for name, file in in_time_order if file.stretches}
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
    placed, ignored = [], defaultdict(list)
    for name, file in files.items():
        for a in annotations.get(name, ()):
            if a.ignored:
                ignored[a.ignored].append(name)
                continue
            with problems.at(a.place):
                _check_recorded(a, name, file)
                seizure = Seizure(starts[name] + a.onset_s, starts[name] + a.end_s, a.kind)
                placed.append((seizure, a.place))
                if a.end_s - a.onset_s < 1 - 1e-6:
                    notes.append(f"{name}: the seizure at {a.onset_s:g} s lasts under a second.")
                if a.end_s > file.duration_s + 1:
                    notes.append(
                        f"{name}: the seizure at {a.onset_s:g} s ends "
                        f"{a.end_s - file.duration_s:g} s after the file does."
                    )
    notes += [f"{listing(names)}: ignored rows {why}." for why, names in ignored.items()]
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
