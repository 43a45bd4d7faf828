"""Builds one patient's timeline from opened files and seizures, whatever format they came in."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from forewave.errors import InputError
from forewave.sources.folder.channels import Montage
from forewave.sources.folder.placing import Files, in_seconds
from forewave.sources.folder.seizure_table import Annotation
from forewave.sources.formats.recording_file import RecordingFile
from forewave.sources.problems import Problems, listing
from forewave.sources.timeline import Recording, Seizure, Signal

LONG_SEIZURE_S = 3600


def file_notes(files: Files) -> list[str]:
    remarks = defaultdict(list)
    for name, file in files.items():
        for remark in file.notes if file.stretches else ["left out, as it holds no signal"]:
            remarks[remark].append(name)
    return [f"{listing(names)}: {remark}." for remark, names in remarks.items()]


def stated_mains(files: Files, notes: list[str]) -> float | None:
    stated = {file.mains_hz for file in files.values() if file.mains_hz}
    if len(stated) == 1 and stated <= {50, 60}:
        return stated.pop()
    if stated:
        values = " and ".join(f"{hz:g}" for hz in sorted(stated))
        notes.append(f"The mains are stated as {values} Hz. Set `cleaning.mains_hz` to 50 or 60.")
    return None


def place_seizures(
    annotations: Iterable[Annotation],
    files: Files,
    starts_s: Mapping[str, float],
    merge: bool,
    notes: list[str],
    problems: Problems,
) -> tuple[Seizure, ...]:
    """Seizures on the patient's clock. Those that overlap are refused, or with `merge` joined."""
    placed, ignored, by_clock = [], defaultdict(list), False
    for a in annotations:
        if a.ignored:
            ignored[a.ignored].append(a.file or "The table")
            continue
        with problems.at(a.place):
            by_clock |= bool(a.clock and not a.clock.dates)
            a = in_seconds(a, files)
            _check_recorded(a, files[a.file])
            seizure = Seizure(starts_s[a.file] + a.onset_s, starts_s[a.file] + a.end_s, a.kind)
            placed.append((seizure, a.place))
            notes += [f"{a.file}: the seizure at {a.onset_s:g} s {x}." for x in _doubts(a, files)]
    notes += [f"{listing(names)}: ignored rows {why}." for why, names in ignored.items()]
    notes += ["Times such as 09:30:00 were read as the time of day."] * by_clock

    kept: list[tuple[Seizure, str]] = []
    for seizure, place in sorted(placed):
        last, other = kept[-1] if kept else (Seizure(-np.inf, -np.inf), "")
        if merge and seizure.onset_s <= last.end_s + 1e-3:  # per channel, or once in each file
            kept[-1] = replace(last, end_s=max(last.end_s, seizure.end_s)), other
            continue
        if seizure.onset_s < last.end_s - 1e-6:
            problems.append(f"{place}: overlaps the seizure at {other}. Keep one row for each.")
        kept.append((seizure, place))
    notes += ["Seizure events that overlap or adjoin were joined."] * (len(kept) < len(placed))
    return tuple(seizure for seizure, _ in kept)


def _doubts(seizure: Annotation, files: Files) -> list[str]:
    length_s, past_s = (
        seizure.end_s - seizure.onset_s,
        seizure.end_s - files[seizure.file].duration_s,
    )
    doubts = {
        "begins in a gap": not any(
            s.onset_s - 1 <= max(seizure.onset_s, 0) < s.onset_s + s.duration_s
            for s in files[seizure.file].stretches
        ),
        "lasts under a second": length_s < 1 - 1e-6,
        f"lasts {length_s / 3600:.1f} h": length_s > LONG_SEIZURE_S,
        f"ends {past_s:g} s after the file does": past_s > 1,
    }
    return [doubt for doubt, holds in doubts.items() if holds]


def _check_recorded(seizure: Annotation, file: RecordingFile) -> None:
    if not file.stretches:
        raise InputError(f"{seizure.file} holds no signal. Name the recording itself.")
    if seizure.onset_s >= file.duration_s:
        raise InputError(
            f"the onset, {seizure.onset_s:g} s, is past the end of {seizure.file}, which lasts "
            f"{file.duration_s:g} s. Give it in seconds from the start of that file."
        )
    if seizure.end_s <= 0:
        raise InputError(f"the seizure ends before {seizure.file} begins. Correct or remove it.")
    if not any(
        s.onset_s < seizure.end_s and seizure.onset_s < s.onset_s + s.duration_s
        for s in file.stretches
    ):
        raise InputError(f"the seizure lies in a gap of {seizure.file}. Count gaps in its onset.")


def recordings(
    files: Files, starts_s: Mapping[str, float], montage: Montage
) -> tuple[Recording, ...]:
    """A recording for each unbroken stretch of the files, with the montage's channels."""
    found = []
    for name, start_s in starts_s.items():
        indices = montage.indices[name]
        channels = [files[name].channels[i] for i in indices]
        rate_hz, corrections = channels[0].rate_hz, [channel.correction for channel in channels]
        for stretch in files[name].stretches:
            read = partial(stretch.read, indices)
            if set(corrections) != {1}:
                read = partial(_corrected, read, np.array(corrections, np.float32)[:, None])
            n_samples = round(stretch.duration_s * rate_hz)
            found.append(Recording(name, start_s + stretch.onset_s, n_samples, rate_hz, read))
    return tuple(found)


def _corrected(
    read: Callable[[int, int], Signal], factors: Signal, first: int, stop: int
) -> Signal:
    return read(first, stop) * factors
