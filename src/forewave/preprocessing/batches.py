"""Clean a long plan a few segments at a time, storing no signal."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from forewave.preprocessing.cleaning import Cleaner
from forewave.progress import progress
from forewave.sources.timeline import Timeline
from forewave.storage import Meta

BATCH_BYTES = 2**26


def cleaned_batches(
    timeline: Timeline,
    plan: pd.DataFrame,
    meta: Meta,
    what: str,
    rejected: dict[int, str] | None = None,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The plan's index, and (segments, channels, samples) in µV, cleaned as `meta` describes.

    The rows that are left out join `rejected`, with the rule.
    """
    cleaner, rows = Cleaner.from_settings(**meta["cleaning"]), plan.itertuples()
    cleaned = cleaner.clean_each(
        timeline, progress(rows, what, len(plan)), meta["protocol"]["length_s"], rejected
    )
    size = max(1, BATCH_BYTES // (4 * len(meta["channels"]) * meta["samples"]))
    while batch := list(islice(cleaned, size)):
        yield np.array([row.Index for row, _ in batch]), np.stack([x for _, x in batch])
