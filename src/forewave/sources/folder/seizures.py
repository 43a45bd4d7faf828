"""Puts a patient's seizures on the clock of their files, whichever table or event they are from."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from forewave.errors import InputError
from forewave.sources.folder.clock_times import ClockTimes
from forewave.sources.folder.dates import DAY_S
from forewave.sources.folder.placing import Files
from forewave.sources.folder.seizure_table import Annotation
from forewave.sources.folder.seizure_types import is_not_epileptic, storable
from forewave.sources.formats.recording_file import CUT_OFF, RecordingFile
from forewave.sources.problems import Problems, listing
from forewave.sources.timeline import NO_SIGNAL, Seizure

LONG_SEIZURE_S = 3600


def place_seizures(
    annotations: Iterable[Annotation],
    files: Files,
    starts_s: Mapping[str, float],
    clock_times: ClockTimes,
    merge: bool,
    notes: list[str],
    problems: Problems,
) -> dict[Seizure, str]:
    """Return the seizures in time order on the clock of `starts_s`, with their types as written.

    Those types may hold names, and must not be stored. Seizures that overlap are added to
    `problems`, or with `merge` joined.
    """
    recorded = [
        (start_s + stretch.onset_s, start_s + stretch.onset_s + stretch.duration_s)
        for name, start_s in starts_s.items()
        for stretch in files[name].stretches
    ]
    placed = []
    ignored = defaultdict(list)
    by_clock = False
    for a in annotations:
        if a.ignored:
            ignored[a.ignored].append(a.file or "The table")
            continue
        with problems.at(a.place):
            by_clock |= bool(a.clock and not a.clock.dates)
            _check_near(a, files.get(a.file))
            a = clock_times.in_seconds(a)
            onset_s = starts_s[a.file] + a.onset_s
            end_s = starts_s[a.file] + a.end_s
            has_signal = any(first_s < end_s and onset_s < last_s for first_s, last_s in recorded)
            seizure = Seizure(onset_s, end_s, storable(a.kind), "" if has_signal else NO_SIGNAL)
            placed.append((seizure, a))
            doubts = _doubts(a, files[a.file], has_signal)
            notes += [f"{a.file}: the seizure at {a.onset_s:g} s {doubt}." for doubt in doubts]
    notes += [f"{listing(names)}: ignored rows {why}." for why, names in ignored.items()]
    notes += ["Times such as 09:30:00 were read as the time of day."] * by_clock

    kept: list[tuple[Seizure, Annotation]] = []
    for seizure, a in sorted(placed, key=lambda pair: (pair[0], pair[1].place)):
        if kept:
            last, other = kept[-1]
            if merge and seizure.onset_s <= last.end_s + 1e-3:  # per channel, or once in each file
                end_s = max(last.end_s, seizure.end_s)
                excluded = last.excluded and seizure.excluded
                kept[-1] = replace(last, end_s=end_s, excluded=excluded), other
                continue
            if seizure.onset_s < last.end_s - 1e-6:
                problems.append(
                    f"{a.place}: overlaps the seizure at {other.place}. Keep one row for each."
                )
        kept.append((seizure, a))
    notes += ["Seizure events that overlap or adjoin were joined."] * (len(kept) < len(placed))
    return {seizure: a.kind for seizure, a in kept}


def _doubts(seizure: Annotation, file: RecordingFile, has_signal: bool) -> list[str]:
    """Return a phrase for each thing that is odd about a seizure, such as its length."""
    length_s = seizure.end_s - seizure.onset_s
    past_s = seizure.end_s - file.duration_s
    begins_in_signal = any(
        stretch.onset_s - 1 <= max(seizure.onset_s, 0) < stretch.onset_s + stretch.duration_s
        for stretch in file.stretches
    )
    doubts = {
        "has no signal, and only keeps interictal time away": not has_signal,
        "begins in a gap": has_signal and not begins_in_signal,
        "lasts under a second": length_s < 1 - 1e-6,
        f"lasts {length_s / 3600:.1f} h": length_s > LONG_SEIZURE_S,
        f"ends {past_s:g} s after the file does": begins_in_signal and past_s > 1,
        "counts as one, though its type says that it is not epileptic": is_not_epileptic(
            seizure.kind
        ),
    }
    return [doubt for doubt, holds in doubts.items() if holds]


def _check_near(seizure: Annotation, file: RecordingFile | None) -> None:
    """Raise `InputError` if a seizure's file has no signal, or its seconds lie outside the file.

    They may lie up to a day outside if a recorder wrote them or the file is cut off.
    """
    if file and not file.stretches:
        raise InputError(f"{seizure.file} holds no signal. Name the recording itself.")
    if seizure.clock or not file:
        return
    reach_s = DAY_S if seizure.is_marked or CUT_OFF in file.notes else 0
    if seizure.onset_s >= file.duration_s + reach_s:
        raise InputError(
            f"the onset, {seizure.onset_s:g} s, is past the end of {seizure.file}, which lasts "
            f"{file.duration_s:g} s. Give it in seconds from the start of that file, or by its "
            "date and time if it was not recorded."
        )
    if seizure.end_s <= -reach_s:
        raise InputError(f"the seizure ends before {seizure.file} begins. Correct or remove it.")
