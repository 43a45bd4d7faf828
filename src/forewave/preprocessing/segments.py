"""Cleaned segments in parquet: a row each, written and read a row group at a time.

With plain pandas, a row's signal is `row.signal.reshape(n_channels, -1)`, in µV.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from forewave.files import File, atomic
from forewave.preprocessing.metadata import SegmentsMeta
from forewave.sources.timeline import Signal
from forewave.storage import read_meta, stamp

ROW_GROUP_BYTES = 2**24
INDEX = {
    "start_s": pa.float64(),
    "end_s": pa.float64(),
    "state": pa.string(),
    "seizure": pa.int64(),
    "block": pa.int64(),
}


def write_segments(
    path: File, segments: Iterable[tuple[Mapping[str, Any], Signal]], meta: Mapping[str, Any]
) -> None:
    """Stream (plan row, signal) pairs to `path`. `meta` has at least `channels` and `samples`."""
    size = len(meta["channels"]) * meta["samples"]
    schema = pa.schema(INDEX | {"signal": pa.list_(pa.float32(), size)}, stamp(meta))
    # Noise does not compress, and trying costs more than the rest of the cleaning.
    plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    segments = iter(segments)
    with atomic(path) as draft, pq.ParquetWriter(draft, schema, **plain) as writer:
        while group := list(islice(segments, max(1, ROW_GROUP_BYTES // (4 * size)))):
            columns = {name: [row[name] for row, _ in group] for name in INDEX}
            samples = np.concatenate([signal.ravel() for _, signal in group])
            signals = pa.FixedSizeListArray.from_arrays(samples, size)
            writer.write_table(pa.table(columns | {"signal": signals}, schema))


class Segments:
    """A stored file of segments. `index` has a row for each; the signal stays on disk."""

    def __init__(self, path: File) -> None:
        self.meta: SegmentsMeta = read_meta(path)
        self._file = pq.ParquetFile(path)
        self._folder = Path(path).parent
        self.index: pd.DataFrame = self._file.read(list(INDEX)).to_pandas()

    def __len__(self) -> int:
        return len(self.index)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self), len(self.meta["channels"]), self.meta["samples"]

    @property
    def labels(self) -> np.ndarray:
        """0 for interictal segments, and 1 for the others."""
        return (self.index.state != "interictal").to_numpy(int)

    def batches(self) -> Iterator[np.ndarray]:
        """All segments in order, in µV, as read-only arrays of (segments, channels, samples)."""
        for group in range(self._file.num_row_groups):
            column = self._file.read_row_group(group, ["signal"], use_threads=False)["signal"]
            for chunk in column.chunks:
                yield chunk.flatten().to_numpy().reshape(-1, *self.shape[1:])

    def mapped(self) -> np.ndarray:
        """All segments in µV, (segments, channels, samples), mapped from a temporary file."""
        with TemporaryFile(dir=self._folder) as file:
            for batch in self.batches():
                file.write(batch.data)
            file.flush()
            return np.asarray(np.memmap(file, np.float32, "r", shape=self.shape))
