"""Opens the CHB-MIT Scalp EEG Database (Shoeb 2009; Guttag 2010), downloaded or on disk."""

import csv
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from forewave.errors import InputError
from forewave.sources.archives.chbmit_summary import parse_summary
from forewave.sources.archives.physionet import PhysioNet, read_signal
from forewave.sources.folder.channel_labels import label_key
from forewave.sources.formats.edf import Header
from forewave.sources.problems import Problems, listing
from forewave.sources.source import UsualPatient
from forewave.sources.timeline import Recording, Seizure, Timeline, without_signal

ARCHIVE = PhysioNet(
    project="chbmit",
    version="1.0.0",
    checksums_sha256="f1698efeb9fef887e55cedf6eda13386d9a888db663aec48b2aa194b7b753d2b",
    patients=[f"chb{number:02}" for number in range(1, 25)],
    prefix="chb",
    seizure_list="{patient}-summary.txt",
    setting="chbmit",
)
HEADER_TIMES = "header-times.tsv"
USUAL = [f"chb{number:02}" for number in (1, 5, 6, 7, 8, 9, 10, 14, 18, 19, 22)]
BANANA = [
    "FP1-F7",
    "F7-T7",
    "T7-P7",
    "P7-O1",
    "FP1-F3",
    "F3-C3",
    "C3-P3",
    "P3-O1",
    "FP2-F4",
    "F4-C4",
    "C4-P4",
    "P4-O2",
    "FP2-F8",
    "F8-T8",
    "T8-P8",
    "P8-O2",
    "FZ-CZ",
    "CZ-PZ",
]
EXTRA = ["P7-T7", "T7-FT9", "FT9-FT10", "FT10-T8"]


def open_timeline(
    patient: str, folder: str, urls: list[str] | None = None, fingerprint: str = ""
) -> Timeline:
    """Return a CHB-MIT patient's timeline, from the EDF headers and the summary of seizures.

    Times come from the headers, whose dates are made up but whose intervals are true.
    """
    case = Path(folder) / patient
    annotated = _read_summary(folder, patient)
    headers = ARCHIVE.read_headers(case, downloaded=bool(urls))
    absent = [name for name in annotated if name not in headers]
    if needed := [name for name in absent if annotated[name] or not headers]:
        raise InputError(f"{case} lacks {listing(needed)}, so seizures cannot be timed. Add them.")

    clocks = {name: header.start for name, header in headers.items() if header.start}
    if undated := [name for name in headers if name not in clocks]:
        raise InputError(f"{case}: {listing(undated)} has no date. Use the published files.")
    headers = {name: headers[name] for name in sorted(clocks, key=clocks.__getitem__)}
    origin = min(clocks.values())
    starts = {name: (clock - origin).total_seconds() for name, clock in clocks.items()}
    channels, indices = _montage(headers)
    if not indices:
        raise InputError(
            f"{case}: no file has CHB-MIT's bipolar channels. Use the published files."
        )
    recordings = []
    for name, picked in indices.items():
        header = headers[name]
        first = header.channels[picked[0]]
        read = partial(read_signal, case / name, header, picked)
        n_samples = header.n_records * first.samples_per_record
        recordings.append(Recording(name, starts[name], n_samples, first.rate_hz, read))
    seizures = _seizures(annotated, starts)
    left_out = {
        "not in this copy": absent,
        "other channels": [n for n in headers if n not in indices],
    }
    notes = tuple(
        f"Left out ({why}): {listing(names)}." for why, names in left_out.items() if names
    )
    return Timeline(patient, tuple(channels), tuple(recordings), seizures, notes, origin=origin)


def open_outline(
    patient: str, folder: str, urls: list[str] | None = None, fingerprint: str = ""
) -> tuple[Timeline, str]:
    """Return a timeline that may lack signal, and a sentence on what was assumed to make it.

    A copy without the EDF files may list their headers' times in `header-times.tsv` instead.
    """
    assumption = "The time between files is as their headers give it, and holds no seizure."
    table = Path(folder) / HEADER_TIMES
    if urls or not table.exists() or any(Path(folder, patient).glob("*.edf")):
        return open_timeline(patient, folder, urls), assumption
    annotated = _read_summary(folder, patient)
    times = {name: pair for name, pair in _read_times(table).items() if name.startswith(patient)}
    if needed := [
        name for name in annotated if name not in times and (annotated[name] or not times)
    ]:
        raise InputError(f"{table} lacks {listing(needed)}, so seizures cannot be timed. Add them.")
    origin = min(start for start, _ in times.values())
    starts = {name: (start - origin).total_seconds() for name, (start, _) in times.items()}
    names = sorted(starts, key=starts.__getitem__)
    recordings = tuple(without_signal(name, starts[name], times[name][1]) for name in names)
    return Timeline(
        patient, (), recordings, _seizures(annotated, starts), origin=origin
    ), assumption


def _read_times(table: Path) -> dict[str, tuple[datetime, float]]:
    """Read each file's start, and its length in seconds, by its name."""
    try:
        rows = csv.DictReader(table.read_text("utf-8-sig").splitlines(), delimiter="\t")
        return {
            row["file"]: (datetime.fromisoformat(row["start"]), float(row["duration_s"]))
            for row in rows
        }
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{table} cannot be read. Save it as UTF-8, with tabs between the columns file, start "
            "(as in 2076-11-06 11:42:54) and duration_s."
        ) from None


def _read_summary(folder: str, patient: str) -> dict[str, list[tuple[float, float]]]:
    """Read each file's seizures, as (onset, end) in seconds from its start."""
    summary = ARCHIVE.seizure_file(folder, patient)
    problems = Problems()
    with problems.at(summary):
        annotated = parse_summary(summary.read_text("latin-1"))
    problems.raise_any()
    return annotated


def _seizures(
    annotated: dict[str, list[tuple[float, float]]], starts: dict[str, float]
) -> tuple[Seizure, ...]:
    """Put each file's seizures on the patient's clock, given the files' `starts` in seconds."""
    seizures = (
        Seizure(starts[name] + onset, starts[name] + end)
        for name, spans in annotated.items()
        for onset, end in spans
    )
    return tuple(sorted(seizures))


def _montage(headers: dict[str, Header]) -> tuple[list[str], dict[str, list[int]]]:
    """Return the channels to use, and their indices in each file that has them all.

    They are the 22 distinct ones, or the 18 of the double banana if many files have only those.
    Of a repeated label, the first counts.
    """
    labels = {name: [label_key(c.label) for c in h.channels] for name, h in headers.items()}

    def indices(channels: list[str]) -> dict[str, list[int]]:
        keys = [label_key(channel) for channel in channels]
        having = (name for name in labels if set(keys) <= set(labels[name]))
        return {name: [labels[name].index(key) for key in keys] for name in having}

    wide = len(indices(BANANA + EXTRA)) >= 0.9 * len(indices(BANANA))
    channels = BANANA + EXTRA if wide else BANANA
    return channels, indices(channels)


SOURCE = replace(
    ARCHIVE.source("the CHB-MIT scalp EEG (Shoeb, 2009)", open_timeline, USUAL),
    open_outline=open_outline,
    usual=UsualPatient(hours=43, seizures=3, channels=23, rate_hz=256, sample_bytes=2),
    setting="A local copy of CHB-MIT, or a base URL. Null uses its S3 copy, then PhysioNet.",
    terms="ODC-By 1.0. Cite Shoeb (2009), Guttag (2010) and Goldberger et al. (2000).",
)
