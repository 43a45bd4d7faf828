"""Fetches PhysioNet data sets that have a folder of EDF files and a seizure list per patient."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from urllib.parse import quote

from forewave.config.settings import Config
from forewave.errors import InputError
from forewave.sources.archives import location
from forewave.sources.archives.transfer import Downloader, make_room, size_of
from forewave.sources.formats.edf import Header, header_size, parse_header, read_samples
from forewave.sources.formats.edf_header import BLOCK_BYTES
from forewave.sources.problems import Problems
from forewave.sources.source import Downloads, Options, Source, Spans
from forewave.sources.timeline import Signal, Timeline
from forewave.storage.atomic_files import atomic

SERVERS = ("https://physionet-open.s3.amazonaws.com", "https://physionet.org/files")
CHECKSUMS = "SHA256SUMS.txt"


@dataclass(frozen=True)
class PhysioNet:
    """Finds and downloads a data set's files. Only making a timeline of them is left to do.

    Attributes
    ----------
    project, version : as in the data set's address. `project` also names its data folder.
    checksums_sha256 : the SHA-256 of the published list of checksums, if it is known.
    patients : the names of the patients' folders.
    prefix : how the name of every recording begins.
    seizure_list : the name of the file with a patient's seizures, with `{patient}` for theirs.
    setting : the one that names a local copy or another base URL.
    """

    project: str
    version: str
    checksums_sha256: str | None
    patients: Sequence[str]
    prefix: str
    seizure_list: str
    setting: Literal["chbmit", "siena"]

    def source(
        self, title: str, open_timeline: Callable[..., Timeline], usual_patients: Sequence[str] = ()
    ) -> Source:
        """Return a `Source` that finds and downloads this data set's files.

        `open_timeline` is called with the patient, `folder`, and `urls` or `fingerprint`.
        """
        downloads = Downloads(self.is_remote, self.download_headers, self.download_signal)
        return Source(
            title, self.list_patients, open_timeline, self.input_files, usual_patients, downloads
        )

    @property
    def mirrors(self) -> list[str]:
        """The data set's base URL on each public server, in the order to try."""
        return [f"{server}/{self.project}/{self.version}" for server in SERVERS]

    def is_remote(self, config: Config) -> bool:
        """Tell whether the config asks for a download, and not for a local copy."""
        return location.is_remote(config[self.setting])

    def list_patients(self, config: Config) -> dict[str, Options]:
        """Return the options that locate each patient, by name: on a server, or in a local copy."""
        given = config[self.setting] or ""
        if self.is_remote(config):
            urls = [given.rstrip("/")] if given else self.mirrors
            options = {"folder": location.data_folder(self.project, given), "urls": urls}
            return dict.fromkeys(self.patients, options)
        folder = location.local_folder(self.setting, given)
        found: dict[str, Options] = {}
        for patient in self.patients:
            if (folder / patient).is_dir():
                files = set((folder / patient).glob(f"{self.prefix}*"))
                files.add(self.seizure_file(folder, patient))
                fingerprint = location.fingerprint(sorted(files))
                found[patient] = {"folder": str(folder), "fingerprint": fingerprint}
        if not found:
            raise InputError(
                f"{folder} has no subfolder such as {self.patients[0]}. Name the folder that does."
            )
        return found

    def seizure_file(self, folder: str | Path, patient: str) -> Path:
        """Return the path of a patient's seizure list within the data set's `folder`."""
        return Path(folder) / patient / self.seizure_list.format(patient=patient)

    def read_headers(self, case: Path, downloaded: bool) -> dict[str, Header]:
        """Return the EDF header of each recording in a patient's folder `case`, by file name.

        If `downloaded`, they are read from the `.edf.header` files that `download_headers` stored.
        """
        pattern = f"{self.prefix}*.edf.header" if downloaded else f"{self.prefix}*.edf"
        headers = {}
        problems = Problems()
        for path in sorted(filter(Path.is_file, case.glob(pattern))):
            with problems.at(path):
                headers[path.name.removesuffix(".header")] = _read_header(path)
        problems.raise_any()
        return headers

    def input_files(
        self, patient: str, recordings: list[str], folder: str, **_: object
    ) -> dict[str, Path]:
        """Return the patient's seizure list and the named recordings, by name, if they exist."""
        files = [self.seizure_file(folder, patient)]
        files += [Path(folder) / patient / name for name in recordings]
        return {file.name: file for file in files if file.exists()}

    def download_headers(
        self, downloader: Downloader, patient: str, folder: str, urls: list[str]
    ) -> None:
        """Fetch the seizure list, and of each EDF file only its header."""
        case = Path(folder) / patient
        checksums = self._checksums(downloader, patient, folder, urls)
        seizures = self.seizure_file(folder, patient)
        addresses = _addresses(urls, patient, seizures.name)
        downloader.fetch(addresses, seizures, 2**20, checksums[seizures.name])

        def fetch_header(name: str) -> None:
            addresses = _addresses(urls, patient, name)
            problems = Problems()
            with problems.at(name):
                size = header_size(downloader.head(addresses, BLOCK_BYTES))
                header = downloader.head(addresses, size)
                parse_header(header)
            problems.raise_any()
            with atomic(case / f"{name}.header") as draft:
                draft.write_bytes(header)

        names = [name for name in checksums if name.endswith(".edf")]
        missing = [name for name in names if not (case / f"{name}.header").exists()]
        downloader.each(fetch_header, missing, f"Headers of {patient}")

    def download_signal(
        self, downloader: Downloader, timeline: Timeline, spans: Spans, folder: str, urls: list[str]
    ) -> None:
        """Download in full each EDF file that the `spans` touch, and verify its checksum."""
        patient = timeline.patient
        case = Path(folder) / patient
        checksums = self._checksums(downloader, patient, folder, urls)
        touched = {recording for span in spans for recording, *_ in timeline.pieces(*span)}
        sizes = {}
        for name in sorted({timeline.recordings[recording].name for recording in touched}):
            if not (case / name).exists():
                header = _read_header(case / f"{name}.header")
                sizes[name] = header.n_bytes + header.n_records * header.record_bytes
        arrived = sum(size_of(case / f"{name}.part") for name in sizes)
        make_room(case, sum(sizes.values()) - arrived, patient)

        def fetch_file(name: str) -> None:
            limit = sizes[name] + 2**20  # a file can have a few bytes more than its header says
            downloader.fetch(_addresses(urls, patient, name), case / name, limit, checksums[name])

        downloader.each(fetch_file, list(sizes), f"Files of {patient}")

    def _checksums(
        self, downloader: Downloader, patient: str, folder: str, urls: list[str]
    ) -> dict[str, str]:
        """Fetch each file's SHA-256, by name. Only plain names in the patient's folder count."""
        seizures = self.seizure_file(folder, patient).name
        name = rf"{re.escape(self.prefix)}[\w+.-]+|{re.escape(seizures)}"
        line = re.compile(rf"^([0-9a-f]{{64}}) +{re.escape(patient)}/({name})\s*$", re.MULTILINE)

        def parse(path: Path) -> dict[str, str]:
            checksums = {file: sha256 for sha256, file in line.findall(path.read_text("latin-1"))}
            if seizures not in checksums:
                raise InputError(f"it does not list {patient}")
            return checksums

        # Each patient keeps their own copy, so that a list which lacks them is never kept.
        path = Path(folder) / patient / CHECKSUMS
        pinned = self.checksums_sha256 if urls == self.mirrors else None
        addresses = [f"{url}/{CHECKSUMS}" for url in urls]
        return parse(downloader.fetch(addresses, path, 2**22, pinned, parse))


def read_signal(path: Path, header: Header, channels: list[int], first: int, stop: int) -> Signal:
    """Read samples `first` to `stop` of an EDF file, as (channels, samples) in µV."""
    if not path.exists():
        raise location.not_downloaded(path)
    return read_samples(path, header, channels, first, stop)


def _read_header(path: Path) -> Header:
    """Read the header at the start of an EDF file."""
    with path.open("rb") as file:
        block = file.read(BLOCK_BYTES)
        return parse_header(block + file.read(header_size(block) - BLOCK_BYTES))


def _addresses(urls: list[str], patient: str, name: str) -> list[str]:
    """Return the URL of a patient's file on each server."""
    return [f"{url}/{patient}/{quote(name)}" for url in urls]  # S3 reads a bare + as a space
