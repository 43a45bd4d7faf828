"""Opens the Siena Scalp EEG Database (Detti 2020), downloaded or from a local copy."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from forewave.errors import InputError
from forewave.sources.archives.physionet import PhysioNet, read_signal
from forewave.sources.archives.siena_list import listed_channels, listed_seizures
from forewave.sources.folder.channel_labels import label_key
from forewave.sources.folder.dates import DAY_S
from forewave.sources.formats.edf import Header
from forewave.sources.problems import Problems, listing
from forewave.sources.source import UsualPatient
from forewave.sources.timeline import Recording, Seizure, Timeline

SEIZURES = {
    "PN00": 5, "PN01": 2, "PN03": 2, "PN05": 3, "PN06": 5, "PN07": 1, "PN09": 3,
    "PN10": 10, "PN11": 1, "PN12": 4, "PN13": 3, "PN14": 4, "PN16": 2, "PN17": 2,
}  # fmt: skip
"""Each patient's number of seizures, as published in subject_info.csv."""
ARCHIVE = PhysioNet(
    project="siena-scalp-eeg",
    version="1.0.0",
    checksums_sha256=None,
    patients=list(SEIZURES),
    prefix="PN",
    seizure_list="Seizures-list-{patient}.txt",
    setting="siena",
)
NO_CLOCK = "every file is dated 1 January"


def open_timeline(
    patient: str, folder: str, urls: list[str] | None = None, fingerprint: str = ""
) -> Timeline:
    """Return a Siena patient's timeline, from the EDF headers and the seizure list.

    The files have no true dates. Each is put on days of its own, at the time of day in its header.
    """
    case = Path(folder) / patient
    if not (headers := ARCHIVE.read_headers(case, downloaded=bool(urls))):
        raise InputError(f"{case} has no EDF file. Add the published ones.")
    spans = dict(_spans(case, headers))
    source = ARCHIVE.seizure_file(folder, patient)
    notes: list[str] = []
    problems = Problems()
    with problems.at(source):
        with source.open("rb") as file:
            text = file.read(2**20).decode("latin-1")
        listed = listed_seizures(text, spans, notes)
        if len(listed) != SEIZURES[patient]:
            raise InputError(
                f"gives {len(listed)} seizures, but {SEIZURES[patient]} are published for "
                f"{patient}. Correct the list, or leave the patient out."
            )
        channels, indices = _montage(listed_channels(text, notes), headers, notes)
    problems.raise_any()

    first_s = next(iter(spans.values()))[0]
    starts_s = {name: 3 * DAY_S * i + spans[name][0] - first_s for i, name in enumerate(spans)}
    recordings = []
    for name, header in headers.items():
        first = header.channels[indices[name][0]]
        read = partial(read_signal, case / name, header, indices[name])
        n_samples = header.n_records * first.samples_per_record
        recordings.append(Recording(name, starts_s[name], n_samples, first.rate_hz, read))
    seizures = sorted(Seizure(starts_s[name] + a, starts_s[name] + b) for name, a, b in listed)
    about = tuple(notes), 50, NO_CLOCK
    return Timeline(patient, channels, tuple(recordings), tuple(seizures), *about)


def _spans(case: Path, headers: dict[str, Header]) -> Iterator[tuple[str, tuple[float, float]]]:
    """Yield each file's name, with its start after midnight and its length, in seconds."""
    for name, header in headers.items():
        duration_s = header.n_records * header.record_s
        if not (header.start and 0 < duration_s < DAY_S):
            raise InputError(
                f"{case / name}: has no start, or lasts a day. Use the published file."
            )
        start = header.start
        yield name, (3600 * start.hour + 60 * start.minute + start.second, duration_s)


def _montage(
    listed: list[str], headers: dict[str, Header], notes: list[str]
) -> tuple[tuple[str, ...], dict[str, list[int]]]:
    """Return the listed channels that every file has, and their indices in each file."""
    labels = {name: [label_key(c.label) for c in h.channels] for name, h in headers.items()}
    channels = [x for x in listed if all(label_key(x) in keys for keys in labels.values())]
    if not channels:
        raise InputError("names no channel that every EDF file has. Use the published files.")
    if absent := [channel for channel in listed if channel not in channels]:
        notes.append(f"Left out, as not every file has them: {listing(absent)}.")
    indices = {name: [keys.index(label_key(x)) for x in channels] for name, keys in labels.items()}
    for name, picked in indices.items():
        if len({headers[name].channels[i].rate_hz for i in picked}) > 1:
            raise InputError(f"its channels differ in rate in {name}. Use the published file.")
    return tuple(channels), indices


SOURCE = replace(
    ARCHIVE.source("the Siena scalp EEG (Detti, 2020)", open_timeline),
    usual=UsualPatient(hours=10, seizures=1, channels=35, rate_hz=512, sample_bytes=2),
    setting="A local copy of the Siena database, or a base URL. Null uses its S3 copy, then "
    "PhysioNet.",
    terms="CC BY 4.0. Cite Detti (2020), doi:10.13026/5d4a-j060, and Goldberger et al. (2000).",
)
