"""Reads a folder's headers, tables and sidecars into timelines, and notes all that is wrong."""

import json
import shlex
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from forewave.errors import InputError
from forewave.sources.folder import assembly
from forewave.sources.folder.channel_labels import matches
from forewave.sources.folder.channels import match_channels
from forewave.sources.folder.clock_times import ClockTimes
from forewave.sources.folder.labelled_events import (
    MAX_PAUSE_S,
    USUAL_LABELS,
    Labels,
    find_seizures,
    likely_labels,
    mentions_seizure,
)
from forewave.sources.folder.layout import Layout, fold
from forewave.sources.folder.opening import Opener
from forewave.sources.folder.placing import Files, place_files
from forewave.sources.folder.reading import EVERYONE, Reading
from forewave.sources.folder.seizure_table import (
    Annotation,
    has_hidden_seizures,
    read_seizure_table,
)
from forewave.sources.folder.seizures import place_seizures
from forewave.sources.formats.recording_file import Event
from forewave.sources.problems import NothingUsable, Problems, listing
from forewave.sources.timeline import Seizure, Timeline

QUICK_BYTES = 10**9
"""EDF+ spreads its annotations over the whole file, so they take long to find."""


class Survey:
    """Reads a folder into timelines, and collects its problems. With `patient`, reads only theirs.

    Attributes
    ----------
    timelines : in order of name. They are incomplete if there are `problems`.
    unusable : why each of the other patients has none.
    paths : the files behind each recording.
    remarks, advice, types : for the terminal alone, since they quote free text, which can hold
        names. `advice` is on labels, and `types` has each patient's seizures' types as written.

    With `thorough`, recordings of any size are searched for seizures that a table lacks.
    """

    def __init__(
        self, folder: Path, reading: Reading, patient: str | None = None, thorough: bool = False
    ) -> None:
        self.folder, self.reading = folder, reading
        self.timelines: list[Timeline] = []
        self.unusable: dict[str, str] = {}
        self.problems = Problems()
        self.remarks: list[str] = []
        self.advice = ""
        self.types: dict[str, dict[Seizure, str]] = {}
        self.paths: dict[str, tuple[Path, ...]] = {}
        self.table: Path | None = None
        self._thorough = thorough
        self._labels = Labels(
            reading.seizure_label or USUAL_LABELS, reading.seizure_end_label or ()
        )
        self._ignored: Counter[str] = Counter()
        self._mentions_s: dict[str, list[float]] = {}
        self._checks: dict[str, list[Event]] = {}
        self._channels: set[str] = set()
        self._has_marks = False
        self._has_unopened = False
        with self.problems.at(folder):
            self.layout = Layout(folder)
            self._read(patient)

    def _read(self, patient: str | None) -> None:
        """Read the tables and the timeline of `patient`, or of everyone, into this survey.

        Raise `InputError` for an unknown patient, or if the folder has no source of seizures.
        """
        layout, reading, problems = self.layout, self.reading, self.problems
        for name in {patient, *reading.channels} - {None, EVERYONE, *layout.patients}:
            raise InputError(f"has no patient {name!r}. Choose from {listing(layout.patients)}.")
        if reading.seizures or not reading.seizure_label:
            self.table = Path(reading.seizures) if reading.seizures else layout.table("seizures")
        self._opener = Opener(self.folder, layout, reading, problems)
        self._rows = self._rows_by_patient(self.table) if self.table else {}
        self._has_hidden = bool(self.table and has_hidden_seizures(self.table))
        for name in layout.patients if patient is None else [patient]:
            with problems.at():
                try:
                    self._add(name)
                except NothingUsable as reason:
                    self.unusable[name] = str(reason)
        if not (self.timelines or patient):
            problems += self.unusable.values()
        self._remark()
        if not (self.table or layout.is_bids or self._has_marks or self._has_unopened or patient):
            raise InputError(
                "has no seizures.csv, .tsv or .xlsx, and "
                * (not reading.seizure_label)
                + "has no annotation that is labelled "
                f"{listing(map(repr, self._labels.seizure))}. Add a table with the columns file, "
                "onset and duration, name one with seizures=TABLE, or set seizure_label=LABEL"
                + (f" to one of {self._ignored_labels()}." if self._ignored else ".")
                + f" {self.advice}".rstrip()
            )

    def _remark(self) -> None:
        """Add `remarks` on unread files, ignored labels and unknown channels, and set `advice`."""
        layout = self.layout
        if unread := layout.unread_among(n for n in layout.unread if self._owner(n) is None):
            self.remarks.append(unread)
        if self._ignored:
            self.remarks.append(f"Annotations that were ignored: {self._ignored_labels()}.")
        shared = self.reading.channels.get(EVERYONE, {})
        for typed in (*shared.get("exclude", ()), *shared.get("rename", ())):
            if not any(matches(label, [typed]) for label in self._channels):
                self.remarks.append(f"`channels` names {typed!r}, which no patient has.")
        lacks_seizures = not all(timeline.seizures for timeline in self.timelines)
        if lacks_seizures and (pair := likely_labels(self._ignored)):
            labels = [*self._labels.seizure] * self._has_marks + [pair[0]]
            onset = json.dumps(labels, ensure_ascii=False) if self._has_marks else pair[0]
            settings = shlex.join([f"seizure_label={onset}", f"seizure_end_label={pair[1]}"])
            self.advice = f"If {pair[0]!r} and {pair[1]!r} mark seizures, add --config {settings}"

    def _ignored_labels(self) -> str:
        """Return the ignored labels as text: mentions of seizures first, then the commonest."""
        labels = [label for label, _ in self._ignored.most_common()]
        labels.sort(key=lambda label: not mentions_seizure(label))
        return listing((repr(label[:60]) for label in labels), 20)

    def _owner(self, name: str) -> str | None:
        """Return the patient in whose folder a file lies, or None."""
        top = self.layout.patient_of(name) if self.layout.is_flat else name.partition("/")[0]
        return top if top in self.layout.patients else None

    def _rows_by_patient(self, table: Path) -> dict[str, list[Annotation]]:
        """Read the seizure table's rows by patient, with their files as paths in the folder."""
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
        """Open a patient's files and append their timeline, or raise `NothingUsable`."""
        choice, problems = self.reading.choice(patient), self.problems
        names = self.layout.patients[patient]
        n_problems = len(problems)
        opened, doubt = self._opener.open(names)
        self._has_unopened |= len(problems) > n_problems
        self.paths |= {name: (self.folder / name, *opened[name].companions) for name in opened}
        self.remarks += [f"{name}: {x}." for name, file in opened.items() for x in file.remarks]
        files = {name: choice.applied(file) for name, file in opened.items() if file.stretches}
        if not opened:  # each has been named already
            return
        if not files:
            raise NothingUsable(f"{listing(opened)}: holds no signal. Add the recording.")
        self._check_renamed(patient, opened)
        notes = assembly.file_notes(opened) + self._left_unread(patient, opened)
        doubt = doubt if self.reading.clock else "`clock` is false"
        starts_s, no_clock = place_files(files, doubt, self.layout.is_bids, notes, problems)
        if self.table:  # a file that could not be opened has been named already
            rows = [row for row in self._rows.get(patient, ()) if row.file in ("", *opened)]
        else:
            rows = self._marked(opened, starts_s)
        clock_times = ClockTimes(opened, not (no_clock or doubt), self._opener.zone)
        typed = place_seizures(rows, opened, starts_s, clock_times, not self.table, notes, problems)
        if unused := self._with_unused_marks(files, starts_s, list(typed)):
            notes.append(
                f"{listing(unused)}: some seizures marked here are not used, as a table replaces "
                "the annotations and has no row for them."
            )
        if doubted := self._with_mentions(starts_s, list(typed)):
            notes.append(
                f"{listing(doubted)}: some annotations mention a seizure but lack its label, and "
                "are not used. `forewave inspect` lists them, and `seizure_label` can add them."
            )
        montage = match_channels({name: files[name].channels for name in starts_s}, choice)
        recordings = assembly.recordings(files, starts_s, montage)
        mains_hz = assembly.stated_mains(files, notes)
        origin = None if no_clock or doubt else files[recordings[0].name].start
        if artefacts := self._artefacts(starts_s):
            seconds = sum(end_s - start_s for start_s, end_s in artefacts)
            notes.append(
                f"Rejected: {len(artefacts)} impedance checks (impd), {seconds:g} s in all."
            )
        about = (*notes, *montage.notes), mains_hz, no_clock, origin, artefacts
        self.timelines.append(Timeline(patient, montage.labels, recordings, tuple(typed), *about))
        self.types[patient] = typed

    def _artefacts(self, starts_s: dict[str, float]) -> tuple[tuple[float, float], ...]:
        """Return each impedance check's start and end in timeline seconds, at least 1 s apart."""
        return tuple(
            (start_s + event.onset_s, start_s + event.onset_s + max(1, event.duration_s))
            for name, start_s in starts_s.items()
            for event in self._checks.get(name, ())
        )

    def _check_renamed(self, patient: str, files: Files) -> None:
        """Add a problem for each label in the patient's own `rename` that no channel has.

        Also remember the patient's labels, for `_remark`.
        """
        labels = dict.fromkeys(
            channel.label for file in files.values() for channel in file.channels
        )
        self._channels |= {*labels, *self.reading.choice(patient).rename.values()}
        for old in self.reading.channels.get(patient, {}).get("rename", ()):
            if not any(matches(label, [old]) for label in labels):
                self.problems.append(
                    f"{listing(files, 3)}: no channel is called {old!r}. "
                    f"In `rename`, choose from {listing(labels, 300)}."
                )

    def _left_unread(self, patient: str, opened: Files) -> list[str]:
        """Return notes on unread files and sheets that may hold a patient's signals or seizures."""
        layout = self.layout
        notes = [layout.unread_among(n for n in layout.unread if self._owner(n) == patient)]
        if (sidecars := self._opener.sidecars) and (stray := sidecars.stray_events(opened)):
            notes.append(f"{listing(stray)}: not read, as no recording is named alike.")
        used = self.table and self.table.resolve()
        lists = [name for name in layout.seizure_lists if self._owner(name) in (patient, None)]
        if lists := [name for name in lists if (self.folder / name).resolve() != used]:
            notes.append(f"{listing(lists)}: not read. Any seizures there must be in the table.")
        if self._has_hidden:
            notes.append("The table has a hidden sheet of seizures, which is not read.")
        return [note for note in notes if note]

    def _with_unused_marks(
        self, files: Files, starts_s: dict[str, float], seizures: list[Seizure]
    ) -> list[str]:
        """Return the files whose own annotations or events mark a seizure not in `seizures`.

        Unless the survey is thorough, skip a patient who has seizures and `QUICK_BYTES` of files.
        """
        size = sum((self.folder / name).stat().st_size for name in files)
        is_quick = self._thorough or size < QUICK_BYTES or not seizures
        replaced = self._opener.sidecars.replaced if self._opener.sidecars else {}
        found = []
        for name, file in files.items() if is_quick else ():
            events: list[Event] = []
            with suppress(InputError, OSError):  # beside a table, damaged annotations do no harm
                events += file.read_events() if self.table else []
                events += replaced.get(name, list)()
            onsets_s = [starts_s[name] + e.onset_s for e in events if self._labels.role(e)]
            if not all(_is_near(onset_s, seizures) for onset_s in onsets_s):
                found.append(name)
        return found

    def _with_mentions(self, starts_s: dict[str, float], seizures: list[Seizure]) -> list[str]:
        """Return the files in which an ignored label mentions a seizure away from `seizures`."""
        return [
            name
            for name, start_s in starts_s.items()
            if not all(_is_near(start_s + s, seizures) for s in self._mentions_s.get(name, ()))
        ]

    def _marked(self, files: Files, starts_s: dict[str, float]) -> list[Annotation]:
        """Return the seizures among the files' events, and keep a record of the other events."""
        events: dict[str, list[Event]] = {name: [] for name in files}
        for name, file in files.items():
            with self.problems.at(name):
                events[name] = file.read_events()
            ignored = [event for event in events[name] if not self._labels.role(event)]
            self._ignored.update(event.label for event in ignored)
            self._mentions_s[name] = [e.onset_s for e in ignored if mentions_seizure(e.label)]
            self._checks[name] = [e for e in ignored if e.label == "impd" and e.onset_s >= 0]
            self._has_marks |= len(ignored) < len(events[name])
            if len(ignored) < len(events[name]) and not file.stretches:
                self.problems.append(
                    f"{name}: marks seizures, but its start fits no single recording. Give it the "
                    "start and name of its recording, or list the seizures in a table."
                )
        return find_seizures(events, files, starts_s, self._labels, self.problems)


def _is_near(time_s: float, seizures: list[Seizure]) -> bool:
    """Return whether a time lies in a seizure, or within `MAX_PAUSE_S` of one."""
    return any(s.onset_s - MAX_PAUSE_S < time_s < s.end_s + MAX_PAUSE_S for s in seizures)
