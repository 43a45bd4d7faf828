"""The CHB-MIT Scalp EEG Database (Shoeb 2009; Guttag 2010), downloaded or from a local copy."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from forewave.errors import InputError
from forewave.files import atomic
from forewave.sources.archives import location
from forewave.sources.archives.chbmit_summary import parse_summary
from forewave.sources.archives.transfer import Downloader, make_room, size_of
from forewave.sources.folder.channels import label_key
from forewave.sources.formats.edf import Header, header_size, parse_header, read_samples
from forewave.sources.formats.edf_header import BLOCK_BYTES
from forewave.sources.problems import Problems, listing
from forewave.sources.timeline import Recording, Seizure, Signal, Timeline

MIRRORS = [
    "https://physionet-open.s3.amazonaws.com/chbmit/1.0.0",
    "https://physionet.org/files/chbmit/1.0.0",
]
SUMS, SUMS_SHA256 = (
    "SHA256SUMS.txt",
    "f1698efeb9fef887e55cedf6eda13386d9a888db663aec48b2aa194b7b753d2b",
)
CASES = [f"chb{number:02}" for number in range(1, 25)]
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


def list_patients(config: dict[str, Any]) -> dict[str, dict[str, Any]]:
    given = config["chbmit"]
    if not given or location.is_url(given):
        options = {"folder": location.data_folder("chbmit", given)}
        return dict.fromkeys(CASES, options | {"urls": [given.rstrip("/")] if given else MIRRORS})
    folder = location.local_folder("chbmit", given)
    found = [case for case in CASES if (folder / case).is_dir()]
    if not found:
        raise InputError(f"{folder} has no subfolder such as chb01. Name the folder that does.")
    return {
        case: {
            "folder": str(folder),
            "fingerprint": location.fingerprint(sorted((folder / case).glob("chb*"))),
        }
        for case in found
    }


def open_timeline(
    patient: str, folder: str, urls: list[str] | None = None, fingerprint: str = ""
) -> Timeline:
    """Times come from the EDF headers, whose dates are made up but whose intervals are true."""
    case, problems = Path(folder) / patient, Problems()
    with problems.at(summary := case / f"{patient}-summary.txt"):
        annotated = parse_summary(summary.read_text("latin-1"))
    problems.raise_any()
    headers = {}
    for path in sorted(filter(Path.is_file, case.glob("chb*.edf.header" if urls else "chb*.edf"))):
        with problems.at(path):
            headers[path.name.removesuffix(".header")] = _read_header(path)
    problems.raise_any()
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
        header, first = headers[name], headers[name].channels[picked[0]]
        read = partial(_read, case / name, header, picked)
        n_samples = header.n_records * first.samples_per_record
        recordings.append(Recording(name, starts[name], n_samples, first.rate_hz, read))
    seizures = sorted(
        Seizure(starts[name] + onset, starts[name] + end)
        for name, spans in annotated.items()
        for onset, end in spans
    )
    left_out = {
        "not in this copy": absent,
        "other channels": [n for n in headers if n not in indices],
    }
    notes = tuple(
        f"Left out ({why}): {listing(names)}." for why, names in left_out.items() if names
    )
    return Timeline(
        patient, tuple(channels), tuple(recordings), tuple(seizures), notes, origin=origin
    )


def input_files(patient: str, recordings: list[str], folder: str, **_: Any) -> dict[str, Path]:
    files = {
        name: Path(folder) / patient / name for name in [f"{patient}-summary.txt", *recordings]
    }
    return {name: path for name, path in files.items() if path.exists()}


def _read_header(path: Path) -> Header:
    with path.open("rb") as file:
        block = file.read(BLOCK_BYTES)
        return parse_header(block + file.read(header_size(block) - BLOCK_BYTES))


def _read(path: Path, header: Header, channels: list[int], first: int, stop: int) -> Signal:
    if not path.exists():
        raise location.not_downloaded(path)
    return read_samples(path, header, channels, first, stop)


def _montage(headers: dict[str, Header]) -> tuple[list[str], dict[str, list[int]]]:
    """The 22 distinct channels, or the 18 of the double banana if many files have only those.

    Also their indices in each file that has them. Of a repeated label, the first counts.
    """
    labels = {name: [label_key(c.label) for c in h.channels] for name, h in headers.items()}

    def indices(channels: list[str]) -> dict[str, list[int]]:
        keys = [label_key(channel) for channel in channels]
        having = (name for name in labels if set(keys) <= set(labels[name]))
        return {name: [labels[name].index(key) for key in keys] for name in having}

    wide = len(indices(BANANA + EXTRA)) >= 0.9 * len(indices(BANANA))
    channels = BANANA + EXTRA if wide else BANANA
    return channels, indices(channels)


def download_headers(downloader: Downloader, patient: str, folder: str, urls: list[str]) -> None:
    """The summary, and of each EDF file only its header."""
    case, sums = Path(folder) / patient, _checksums(downloader, patient, folder, urls)
    summary = f"{patient}-summary.txt"
    downloader.fetch(_addresses(urls, patient, summary), case / summary, 2**20, sums[summary])

    def fetch_header(name: str) -> None:
        addresses, problems = _addresses(urls, patient, name), Problems()
        with problems.at(name):
            header = downloader.head(
                addresses, header_size(downloader.head(addresses, BLOCK_BYTES))
            )
            parse_header(header)
        problems.raise_any()
        with atomic(case / f"{name}.header") as draft:
            draft.write_bytes(header)

    missing = [n for n in sums if n.endswith(".edf") and not (case / f"{n}.header").exists()]
    downloader.each(fetch_header, missing, f"Headers of {patient}")


def download_signal(
    downloader: Downloader,
    timeline: Timeline,
    spans: Sequence[tuple[int, int, int]],
    folder: str,
    urls: list[str],
) -> None:
    """The whole files that (recording, first, stop) `spans` touch."""
    patient, recordings = timeline.patient, timeline.recordings
    case, sums = Path(folder) / patient, _checksums(downloader, patient, folder, urls)
    names = sorted({recordings[i].name for span in spans for i, *_ in timeline.pieces(*span)})
    sizes = {}
    for name in names:
        if not (case / name).exists():
            header = _read_header(case / f"{name}.header")
            sizes[name] = header.n_bytes + header.n_records * header.record_bytes
    make_room(case, sum(n - size_of(case / f"{name}.part") for name, n in sizes.items()), patient)

    def fetch_file(name: str) -> None:
        limit = sizes[name] + 2**20  # one file has a few bytes more than its header says
        downloader.fetch(_addresses(urls, patient, name), case / name, limit, sums[name])

    downloader.each(fetch_file, list(sizes), f"Files of {patient}")


def _checksums(
    downloader: Downloader, patient: str, folder: str, urls: list[str]
) -> dict[str, str]:
    """By file name. Only plain names in the patient's own folder count."""

    def listed(path: Path) -> dict[str, str]:
        pattern = rf"^([0-9a-f]{{64}}) +{patient}/(chb[\w+.-]+)\s*$"
        sums = {name: sha for sha, name in re.findall(pattern, path.read_text("latin-1"), re.M)}
        if f"{patient}-summary.txt" not in sums:
            raise InputError(f"it does not list {patient}")
        return sums

    # Each case keeps its own copy, so that a list which lacks the case is never kept.
    path, pinned = Path(folder) / patient / SUMS, SUMS_SHA256 if urls == MIRRORS else None
    return listed(downloader.fetch([f"{url}/{SUMS}" for url in urls], path, 2**22, pinned, listed))


def _addresses(urls: list[str], patient: str, name: str) -> list[str]:
    return [f"{url}/{patient}/{quote(name)}" for url in urls]  # S3 reads a bare + as a space
