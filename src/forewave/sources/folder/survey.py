"""Reads a folder's headers, tables and sidecars into timelines, and notes all that is wrong."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from forewave.errors import InputError
from forewave.sources.folder import assembly
from forewave.sources.folder.channels import Choice, match_channels, matches
from forewave.sources.folder.events import USUAL_LABELS, Labels, find_seizures
from forewave.sources.folder.layout import Layout, fold
from forewave.sources.folder.opening import Opener
from forewave.sources.folder.placing import Files, place_files
from forewave.sources.folder.seizure_table import Annotation, read_seizure_table
from forewave.sources.formats.recording_file import Event, RecordingFile
from forewave.sources.problems import Problems, listing
from forewave.sources.timeline import Timeline

EVERYONE = "*"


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
        self._channels: set[str] = set()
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
        self._opener = Opener(self.folder, layout, reading.starts, problems)
        self._rows = self._rows_by_patient(self.table) if self.table else {}
        for name in layout.patients if patient is None else [patient]:
            with problems.at():
                self._add(name)

        labels = listing((repr(label[:60]) for label, _ in self._ignored.most_common()), 20)
        if self._ignored and not layout.is_bids:
            self.remarks.append(f"Annotations that were ignored: {labels}.")
        for typed in reading.channels.get(EVERYONE, {}).get("exclude", ()):
            if not any(matches(label, [typed]) for label in self._channels):
                self.remarks.append(f"`channels` excludes {typed!r}, which no patient has.")
        if not (self.table or layout.is_bids or self._has_marks or patient):
            raise InputError(
                "has no seizures.csv, .tsv or .xlsx, and "
                * (not reading.seizure_label)
                + "has no annotation that is labelled "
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
        opened, doubt = self._opener.open(self.layout.patients[patient])
        self.paths |= {name: (self.folder / name, *opened[name].companions) for name in opened}
        files = {name: choice.with_units(file) for name, file in opened.items() if file.stretches}
        if not files:
            problems += [
                f"{name}: holds no signal. Add the recording, or move it away." for name in opened
            ]
            return
        notes = assembly.file_notes(opened)
        self._channels |= {channel.label for file in files.values() for channel in file.channels}
        if (sidecars := self._opener.sidecars) and (stray := sidecars.stray_events(opened)):
            notes.append(f"{listing(stray)}: not read, as no recording is named alike.")
        doubt = doubt if self.reading.clock else "`clock` is false"
        starts_s, no_clock = place_files(files, doubt, self.layout.is_bids, notes, problems)
        if self.table:  # a file that could not be opened has been named already
            rows = [row for row in self._rows.get(patient, ()) if row.file in ("", *opened)]
            if not rows and (marked := [n for n in files if self._marks_seizures(files[n])]):
                notes.append(
                    f"{listing(marked)}: the seizures marked here are not used, as the table "
                    "replaces annotations and has no row for this patient."
                )
        else:
            rows = self._marked(files, starts_s, notes)
        seizures = assembly.place_seizures(rows, opened, starts_s, not self.table, notes, problems)
        montage = match_channels({name: files[name].channels for name in starts_s}, choice)
        recordings = assembly.recordings(files, starts_s, montage)
        mains_hz = assembly.stated_mains(files, notes)
        origin = None if no_clock or doubt else files[recordings[0].name].start
        about = (*notes, *montage.notes), mains_hz, no_clock, origin
        self.timelines.append(Timeline(patient, montage.labels, recordings, seizures, *about))

    def _marks_seizures(self, file: RecordingFile) -> bool:
        with suppress(InputError):  # beside a table, damaged annotations do no harm
            return any(self._labels.role(event.label) for event in file.read_events())
        return False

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
