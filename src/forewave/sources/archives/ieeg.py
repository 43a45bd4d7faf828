"""Opens the waveform paper's four patients on ieeg.org, whose signal is fetched by the minute."""

import json
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from forewave.config.settings import Config
from forewave.errors import InputError
from forewave.sources.archives import ieeg_annotations, location
from forewave.sources.archives.ieeg_annotations import read_annotations, short_label
from forewave.sources.archives.ieeg_client import Portal, credentials
from forewave.sources.archives.transfer import Downloader, make_room
from forewave.sources.source import Downloads, Options, Source, Spans, UsualPatient
from forewave.sources.timeline import Recording, Signal, Timeline, without_signal
from forewave.storage.atomic_files import write_text

__all__ = ["credentials", "download_headers", "download_signal", "list_patients", "open_timeline"]

PORTAL = "https://www.ieeg.org/services"
DATASETS = {
    "HUP111A": "HUP111_phaseII_D01",
    "Study012": "Study 012-2",
    "Study017": "Study 017",
    "Study019": "Study 019",
}
CHUNK = 2**15
"""Samples in a stored file: about a minute."""


def list_patients(config: Config) -> dict[str, Options]:
    """Return the options that locate each of the four patients and their annotations, by name."""
    url = config["ieeg"]["url"].rstrip("/")
    annotations = config["ieeg"]["annotations"]
    folder = location.data_folder("ieeg", None if url == PORTAL else url)
    options = {"folder": folder, "urls": [url], "annotations": annotations}
    if annotations and not location.is_url(annotations):
        path = Path(annotations).expanduser().resolve()
        if not path.is_file():
            raise InputError(f"`ieeg.annotations` is {annotations}, which is no file. Correct it.")
        options |= {"annotations": str(path), "fingerprint": location.fingerprint([path])}
    return dict.fromkeys(DATASETS, options)


def open_timeline(patient: str, folder: str, annotations: str | None, **_: object) -> Timeline:
    """Return a patient's timeline: one long recording, without the ignored electrodes."""
    seizures, ignored = read_annotations(_annotations_path(folder, annotations), patient)
    labels, rate_hz, n_samples = _layout(Path(folder) / patient)
    kept = [i for i, label in enumerate(labels) if short_label(label) not in ignored]
    read = partial(_read, Path(folder) / patient, kept)
    recording = Recording(DATASETS[patient], 0, n_samples, rate_hz, read)
    channels = tuple(short_label(labels[i]) for i in kept)
    return Timeline(patient, channels, (recording,), seizures, (ieeg_annotations.CREDIT,))


def open_outline(
    patient: str, folder: str, annotations: str | None, **_: object
) -> tuple[Timeline, str]:
    """Return a timeline without signal, and a sentence on what was assumed to make it.

    It is built from the annotations alone, which need no account.
    """
    seizures, _ignored = read_annotations(_annotations_path(folder, annotations), patient)
    end_s = max((seizure.end_s for seizure in seizures), default=0) + 12 * 3600
    timeline = Timeline(patient, (), (without_signal(DATASETS[patient], 0, end_s),), seizures)
    return timeline, (
        "The annotations give neither a record's length nor its gaps, so each is assumed to run "
        f"unbroken until 12 h after its last seizure. {ieeg_annotations.CREDIT}"
    )


def input_files(
    patient: str, recordings: list[str], folder: str, annotations: str | None, **_: object
) -> dict[str, Path]:
    """Return the annotations' file, which is the only input whose checksum a run records.

    The portal publishes no checksums of its signal to compare with.
    """
    return {"DATA.json": _annotations_path(folder, annotations)}


def _annotations_path(folder: str, annotations: str | None) -> Path:
    """Return the user's own annotations file, or else where the downloaded one is kept."""
    if annotations and not location.is_url(annotations):
        return Path(annotations)
    return Path(folder) / f"{location.tagged('annotations', annotations)}.json"


def _layout(case: Path) -> tuple[list[str], float, int]:
    """Return the stored channels' labels, their rate in Hz, and the record's length in samples."""
    if not (path := case / "channels.json").exists():
        raise location.not_downloaded(path)
    layout = json.loads(path.read_bytes())
    return layout["labels"], layout["rate_hz"], layout["n_samples"]


def _read(case: Path, rows: list[int], first: int, stop: int) -> Signal:
    """Read samples `first` to `stop` of the channels `rows` from the downloaded chunks, in µV."""
    indices = range(first // CHUNK, max(first, stop - 1) // CHUNK + 1)
    pieces = [_chunk(case, i)[rows, max(first - i * CHUNK, 0) : stop - i * CHUNK] for i in indices]
    return np.hstack(pieces)


@lru_cache(maxsize=6)
def _chunk(case: Path, index: int) -> Signal:
    """Load one downloaded chunk, (channels, samples) in µV."""
    from forewave.storage import load_arrays  # not while the Snakefile is parsed: it loads pandas

    if not (path := _chunk_path(case, index)).exists():
        raise location.not_downloaded(path)
    return load_arrays(path)[0]["microvolts"]


def _chunk_path(case: Path, index: int) -> Path:
    """Return the path of a downloaded chunk of signal in a patient's folder."""
    return case / f"{index:06}.safetensors"


def download_annotations(
    downloader: Downloader, patient: str, folder: str, annotations: str | None, **_: object
) -> None:
    """Fetch the seizure annotations, unless `annotations` names a local file."""
    if location.is_remote(annotations):
        path = _annotations_path(folder, annotations)
        pinned = None if annotations else ieeg_annotations.SHA256
        check = partial(read_annotations, patient=patient)
        downloader.fetch([annotations or ieeg_annotations.URL], path, 2**24, pinned, check)


def download_headers(
    downloader: Downloader,
    patient: str,
    folder: str,
    urls: list[str],
    annotations: str | None,
    **_: object,
) -> None:
    """Fetch the annotations, and the labels, rate and length of the channels."""
    portal = Portal(downloader, urls[0], DATASETS[patient])
    download_annotations(downloader, patient, folder, annotations)
    ignored = read_annotations(_annotations_path(folder, annotations), patient)[1]
    wanted = [c for c in portal.channels if short_label(c["label"]) not in ignored]
    if len(rates := {channel["rate_hz"] for channel in wanted}) != 1:
        raise InputError(
            f"{patient}: the channels have {len(rates)} rates, and must share one. List the odd "
            "ones under IGNORE_ELECTRODES in a copy of the annotations (`ieeg.annotations`)."
        )
    # Ignored channels are stored too where they can be, so that the list may change later.
    rate_hz = rates.pop()
    duration_s = min(channel["duration_s"] for channel in wanted)
    labels = [channel["label"] for channel in portal.channels if channel["rate_hz"] == rate_hz]
    layout = {"labels": labels, "rate_hz": rate_hz, "n_samples": int(duration_s * rate_hz + 1e-6)}
    write_text(Path(folder) / patient / "channels.json", json.dumps(layout | {"format_version": 1}))


def download_signal(
    downloader: Downloader,
    timeline: Timeline,
    spans: Spans,
    folder: str,
    urls: list[str],
    **_: object,
) -> None:
    """Download the missing chunks of signal, of about a minute each, that the `spans` touch."""
    from forewave.storage import save_arrays

    patient = timeline.patient
    case = Path(folder) / patient
    labels, rate_hz, total = _layout(case)
    pieces = [piece for span in spans for piece in timeline.pieces(*span)]
    needed = {i for _, a, b, _ in pieces for i in range(a // CHUNK, (b - 1) // CHUNK + 1)}
    missing = [index for index in sorted(needed) if not _chunk_path(case, index).exists()]
    make_room(case, 4 * CHUNK * len(labels) * len(missing), patient)
    if missing:
        portal = Portal(downloader, urls[0], DATASETS[patient])

        def fetch_chunk(index: int) -> None:
            first = index * CHUNK
            signal = portal.read(labels, first, min(CHUNK, total - first), rate_hz, total)
            save_arrays(_chunk_path(case, index), {"microvolts": signal}, first=first)

        downloader.each(fetch_chunk, missing, f"Minutes of {patient}")


SOURCE = Source(
    "ECoG from ieeg.org, with the annotations of Kini et al. (2019)",
    list_patients,
    open_timeline,
    input_files,
    artefacts=lambda config: config["ieeg"]["artefacts"],
    downloads=Downloads(
        lambda config: True,
        download_headers,
        download_signal,
        credentials,
        download_annotations,
    ),
    open_outline=open_outline,
    usual=UsualPatient(hours=200, seizures=12, channels=80, rate_hz=500, sample_bytes=4),
    terms="Those of ieeg.org, which needs a free account. Cite Kini et al. (2019).",
)
