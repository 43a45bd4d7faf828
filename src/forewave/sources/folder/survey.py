"""Reads a folder's headers, tables and sidecars into timelines, and notes all that is wrong."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from forewave.errors import InputError
from forewave.sources.folder import assembly
from forewave.sources.folder.bids import Sidecars
from forewave.sources.folder.channels import Choice, match_channels
from forewave.sources.folder.clock import seconds_between
from forewave.sources.folder.events import USUAL_LABELS, Labels, find_seizures
from forewave.sources.folder.layout import Layout, fold
from forewave.sources.folder.placing import Files, place_files
from forewave.sources.folder.seizure_table import Annotation, read_seizure_table
from forewave.sources.folder.start_table import read_start_table
from forewave.sources.formats import open_file
from forewave.sources.formats.edf_header import ANONYMISED, TWO_DATES
from forewave.sources.formats.recording_file import Event, RecordingFile
from forewave.sources.problems import Problems, listing
from forewave.sources.timeline import Timeline

EVERYONE = "*"
_UNLISTED = "not in the table of starts, so its own start is used"


@dataclass(frozen=True)
class Reading:
    """How to read a folder. The config schema describes each field."""

    seizures: str | Path | None = None
    starts: str | Path | None = None
    seizure_label: Sequence[str] | None = None
    seizure_end_label: Sequence[str] | None = None
    clock: bool = True
    unknown_unit: str | None = None
    channels: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def choice(self, patient: str) -> Choice:
        shared, own = (self.channels.get(key, {}) for key in (EVERYONE, patient))
        exclude = [*shared.get("exclude", ()), *own.get("exclude", ())]
        chosen = {**shared, **own, "exclude": exclude, "expect": own.get("exclude", ())}
        return Choice(**chosen, unknown_unit=self.unknown_unit)


class Survey:
    """What a folder holds. With `patient`, only that one's files are opened.

    `timelines` are in order of name, and are incomplete if there are `problems`. `paths` has the
    files behind each recording. `remarks` are for the terminal alone: they may quote annotations,
    which are free text and can hold names.
    """

    def __init__(self, folder: Path, reading: Reading, patient: str | None = None) -> None:
        self.folder, self.reading = folder, reading
        self.timelines: list[Timeline] = []
        self.problems = Problems()
        self.remarks: list[str] = []
        self.paths: dict[str, tuple[Path, ...]] = {}
        self.table: Path | None = None
        self._labels = Labels(
            reading.seizure_label or USUAL_LABELS, reading.seizure_end_label or ()
        )
        self._ignored: Counter[str] = Counter()
        self._has_marks = False
        with self.problems.at(folder):
            self.layout = Layout(folder)
            self._read(patient)

    def _read(self, patient: str | None) -> None:
        layout, reading, problems = self.layout, self.reading, self.problems
        for name in {patient, *reading.channels} - {None, EVERYONE, *layout.patients}:
            raise InputError(f"has no patient {name!r}. Choose from {listing(layout.patients)}.")
        self.remarks += layout.remarks
        if reading.seizures or not reading.seizure_label:
            self.table = Path(reading.seizures) if reading.seizures else layout.table("seizures")
        starts = Path(reading.starts) if reading.starts else layout.table("starts")
        self._starts = read_start_table(starts, layout, problems) if starts else {}
        self._rows = self._rows_by_patient(self.table) if self.table else {}
        self._sidecars = Sidecars(self.folder, problems) if layout.is_bids else None
        for name in layout.patients if patient is None else [patient]:
            with problems.at():
                self._add(name)

        labels = listing((repr(label[:60]) for label, _ in self._ignored.most_common()), 20)
        if self._ignored and not layout.is_bids:
            self.remarks.append(f"Annotations that were ignored: {labels}.")
        if not (self.table or layout.is_bids or self._has_marks or patient):
            raise InputError(
                "has no seizures.csv, .tsv or .xlsx, and no annotation in it is labelled "
                f"{listing(map(repr, self._labels.seizure))}. Add a table with the columns file, "
                "onset and duration, name one with seizures=TABLE, or set seizure_label=LABEL"
                + (f" to one of {labels}." if labels else ".")
            )

    def _rows_by_patient(self, table: Path) -> dict[str, list[Annotation]]:
        rows, layout = read_seizure_table(table, self.problems), self.layout
        named = {fold(row.patient): repr(row.patient) for row in rows if row.patient}
        if layout.is_flat and len(named) > 1:
            self.problems.append(
                f"{table}: names the patients {listing(named.values())}, but a folder without "
                "subfolders is one patient. Give each a subfolder."
            )
        by_patient = defaultdict(list)
        for row in rows:
            with self.problems.at(row.place):
                if row.file:
                    row = replace(row, file=layout.find(row.file, row.patient))
                    by_patient[layout.patient_of(row.file)].append(row)
                else:
                    by_patient[layout.find_patient(row.patient)].append(row)
        return by_patient

    def _add(self, patient: str) -> None:
        choice, problems = self.reading.choice(patient), self.problems
        opened, doubt = self._open(self.layout.patients[patient])
        files = {name: choice.with_units(file) for name, file in opened.items() if file.stretches}
        if not files:
            problems += [
                f"{name}: holds no signal. Add the recording, or move it away." for name in opened
            ]
            return
        notes = assembly.file_notes(opened)
        doubt = doubt if self.reading.clock else "`clock` is false"
        starts_s, no_clock = place_files(files, doubt, self.layout.is_bids, notes, problems)
        if self.table:  # a file that could not be opened has been named already
            rows = [row for row in self._rows.get(patient, ()) if row.file in ("", *opened)]
        else:
            rows = self._marked(files, starts_s, notes)
        seizures = assembly.place_seizures(rows, opened, starts_s, not self.table, notes, problems)
        montage = match_channels({name: files[name].channels for name in starts_s}, choice)
        recordings = assembly.recordings(files, starts_s, montage)
        mains_hz = assembly.stated_mains(files, notes)
        notes += montage.notes
        self.timelines.append(
            Timeline(
                patient, montage.labels, recordings, seizures, tuple(notes), mains_hz, no_clock
            )
        )

    def _open(self, names: list[str]) -> tuple[dict[str, RecordingFile], str]:
        """The files with their best known starts, and why those share no clock, if they don't."""
        files, stated = {}, dict[str, datetime]()
        for name in names:
            with self.problems.at(name):
                files[name] = open_file(self.folder / name)
                self.paths[name] = (self.folder / name, *files[name].companions)
                if self._sidecars:
                    files[name], start = self._sidecars.complete(name, files[name])
                    stated |= {name: start} if start else {}
        parts = {path for file in files.values() for path in file.companions}  # of a split FIF
        files = {n: file for n, file in files.items() if (self.folder / n).resolve() not in parts}
        stated = {name: start for name, start in stated.items() if name in files}
        # Scans are often shifted in time, and a header's start cannot then stand in for one.
        rest = [name for name in files if name not in stated and name not in self._starts]
        shifted = any(
            not (a := files[n].start) or abs(seconds_between(a, stated[n])) > 1 for n in stated
        )
        doubt = (
            f"the sidecars give no start time for {listing(rest, 3)}" if rest and shifted else ""
        )
        if rest:
            stated = {name: start.replace(tzinfo=None) for name, start in stated.items()}
        stated |= self._starts
        if files.keys() & self._starts.keys():
            for name in rest:
                if ANONYMISED in files[name].notes:
                    self.problems.append(f"{name}: has an anonymised start. List its true one too.")
                files[name] = replace(files[name], notes=(*files[name].notes, _UNLISTED))
        for name in files.keys() & stated.keys():
            notes = tuple(note for note in files[name].notes if note not in (ANONYMISED, TWO_DATES))
            files[name] = replace(files[name], start=stated[name], notes=notes)
        return files, doubt

    def _marked(
        self, files: Files, starts_s: dict[str, float], notes: list[str]
    ) -> list[Annotation]:
        """The seizures among the files' events. The other labels are listed."""
        events: dict[str, list[Event]] = {name: [] for name in files}
        for name, file in files.items():
            with self.problems.at(name):
                events[name] = file.read_events()
        labels = Counter(event.label for own in events.values() for event in own)
        ignored = {label: n for label, n in labels.items() if not self._labels.role(label)}
        self._ignored.update(ignored)
        self._has_marks |= len(ignored) < len(labels)
        if ignored and self.layout.is_bids:
            notes.append(f"Ignored events labelled {listing((x[:60] for x in ignored), 20)}.")
        return find_seizures(events, files, starts_s, self._labels, self.problems)
