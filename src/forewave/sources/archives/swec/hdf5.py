"""Reads SWEC's HDF5 files: a total file with the seizures, and parts with the signal in chunks.

The total file's own signal is never read. It names the wrong parts, and HDF5 then gives zeros.
"""

import math
from functools import partial
from pathlib import Path
from typing import Any, TypedDict

import h5py
import hdf5plugin  # noqa: F401 (importing it registers the compression filters)
import numpy as np
from fsspec.spec import AbstractBufferedFile

from forewave.errors import InputError
from forewave.sources.archives.transfer import Downloader, Transient
from forewave.sources.guard import guarded
from forewave.sources.timeline import Signal
from forewave.storage.atomic_files import atomic

SIGNAL = "data/ieeg"
MOST_CHANNELS = 512
MOST_CHUNK_BYTES = 2**28
MOST_CHUNKS = 100_000
MOST_HOURS = 2000
MOST_SEIZURES = 10_000
BLOCK_BYTES = 2**12  # small, since the index of the chunks lies scattered among them


class Part(TypedDict):
    """Describes one HDF5 file of a patient's signal, so that its chunks can be fetched singly.

    `chunks` has each one's place in the file, its bytes, and the filters that it skipped.

    One that was never written has no bytes. `filters` are HDF5's, as (code, flags, values).
    """

    name: str
    samples: int
    chunk_samples: int
    chunks: list[tuple[int, int, int]]
    filters: list[tuple[int, int, list[int]]]
    dtype: str


class Layout(TypedDict):
    """Describes a patient's record: its rate, its number of channels, its seizures and its parts.

    `seizures` are onsets and ends, in seconds from the first sample.
    """

    rate_hz: float
    channels: int
    seizures: list[tuple[float, float]]
    parts: list[Part]


def read_layout(case: str, downloader: Downloader | None) -> Layout:
    """Read a patient's layout from the folder `case`, or with a `downloader` from that URL."""
    name = Path(case).name
    wait_s = 3600 if downloader else 60
    total = f"{case}/{name}_total.h5"
    layout, samples = guarded(partial(_read_total, total, downloader), total, wait_s=wait_s)
    while (have := sum(part["samples"] for part in layout["parts"])) < samples:
        file = f"{case}/{name}_part_{len(layout['parts']) + 1}.h5"
        read = partial(_read_part, file, downloader, layout["channels"])
        layout["parts"].append(guarded(read, file, wait_s=wait_s))
    if have != samples:
        raise InputError(f"{case}: the parts are longer than the total file. Fetch them again.")
    return layout


def _read_total(address: str, downloader: Downloader | None) -> tuple[Layout, int]:
    """Read the total file: return a layout without parts, and the record's length in samples."""
    with _open(address, downloader) as file:
        rate_hz = float(np.ravel(file.attrs["sampling_rate"])[0])
        channels, samples = file[SIGNAL].shape
        if file["data/seizures"].size > MOST_SEIZURES:
            raise InputError(f"lists more than {MOST_SEIZURES:,} seizures. Use the published file.")
        listed = file["data/seizures"][()].ravel()
    seizures = [(float(row["onsets"]), float(row["offsets"])) for row in listed]
    is_plausible = 64 <= rate_hz <= 32768 and 0 < channels <= MOST_CHANNELS
    if not (is_plausible and 0 < samples <= MOST_HOURS * 3600 * rate_hz):
        raise InputError(
            f"claims {channels} channels of {samples:,} samples at {rate_hz:g} Hz, which is no "
            "patient of SWEC. Use the published file."
        )
    if not all(0 <= onset_s <= end_s <= samples / rate_hz + 3600 for onset_s, end_s in seizures):
        raise InputError("has a seizure outside its recording. Use the published file.")
    return Layout(rate_hz=rate_hz, channels=channels, seizures=seizures, parts=[]), samples


def _read_part(address: str, downloader: Downloader | None, channels: int) -> Part:
    """Read and check where each chunk of signal lies in one part's file."""
    with _open(address, downloader) as file:
        signal = file[SIGNAL]
        is_signal = signal.shape[0] == channels and signal.dtype.kind == "f" and signal.size
        if not (is_signal and signal.chunks and signal.chunks[0] == channels):
            raise InputError(f"has no chunks of {channels} channels. Use the published file.")
        samples = signal.shape[1]
        size = signal.chunks[1]
        count = math.ceil(samples / size)
        most_bytes = signal.dtype.itemsize * channels * size
        if most_bytes > MOST_CHUNK_BYTES or count > MOST_CHUNKS:
            raise InputError("has too large or too many chunks. Use the published file.")
        written: list[Any] = []
        signal.id.chunk_iter(written.append)
        chunks = [(0, 0, 0)] * count
        for chunk in written:
            chunks[chunk.chunk_offset[1] // size] = chunk.byte_offset, chunk.size, chunk.filter_mask
        if any(n_bytes > 2 * most_bytes + 1024 for _, n_bytes, _ in chunks):
            raise InputError("has a chunk that is larger than its samples. Fetch it again.")
        properties = signal.id.get_create_plist()
        filters = [properties.get_filter(i)[:3] for i in range(properties.get_nfilters())]
        return Part(
            name=Path(address).name,
            samples=samples,
            chunk_samples=size,
            chunks=chunks,
            filters=filters,
            dtype=signal.dtype.str,
        )


def _open(address: str, downloader: Downloader | None) -> h5py.File:
    """Open an HDF5 file on disk, or with a `downloader` on a server."""
    if downloader:
        return h5py.File(_Remote(downloader, address))
    if not Path(address).is_file():
        raise InputError("is missing, so the later signal cannot be timed. Add it.")
    return h5py.File(address, locking=False)


class _Remote(AbstractBufferedFile):
    """A file on a server, read by range requests."""

    def __init__(self, downloader: Downloader, url: str) -> None:
        self.fetch = partial(downloader.part, [url])
        _, size = self.fetch(0, 1)
        super().__init__(None, url, block_size=BLOCK_BYTES, cache_type="blockcache", size=size)

    def _fetch_range(self, start: int, end: int) -> bytes:
        end = min(end, self.size)
        return self.fetch(start, end)[0] if start < end else b""


def fetch_chunk(
    downloader: Downloader, url: str, channels: int, part: Part, index: int, path: Path
) -> None:
    """Download chunk `index` of a part, and store it at `path` as an HDF5 file of its own.

    Its bytes stay compressed as they are. The file gets its name only once they unpack.
    """
    first, n_bytes, skipped = part["chunks"][index]
    shape = channels, part["chunk_samples"]
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_chunk(shape)
    for code, flags, values in part["filters"]:
        properties.set_filter(code, flags, tuple(values))

    def store(packed: bytes) -> None:
        with atomic(path) as draft:
            with h5py.File(draft, "w", locking=False) as file:
                file.attrs["format_version"] = 1
                options = {"dcpl": properties, "chunks": shape, "track_times": False}
                signal = file.create_dataset(SIGNAL, shape, part["dtype"], **options)
                if packed:
                    signal.id.write_direct_chunk((0, 0), packed, skipped)
            try:
                read_samples(draft, 0, 1)
            except InputError:
                raise Transient("a chunk does not unpack") from None

    if n_bytes:
        downloader.part([url], first, first + n_bytes, store)
    else:
        store(b"")


def read_samples(path: Path, first: int, stop: int) -> Signal:
    """Read samples `first` to `stop` of a SWEC HDF5 file, as (channels, samples) in µV."""
    try:
        with h5py.File(path, locking=False) as file:
            return file[SIGNAL][:, first:stop].astype(np.float32, copy=False)
    except (OSError, KeyError, ValueError):
        raise InputError(f"{path}: is damaged. Delete it, and fetch it again.") from None
