"""Cleans a long plan a few segments at a time, storing no signal."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from forewave.config.settings import CleaningSettings
from forewave.preprocessing.cleaning import Cleaner
from forewave.runtime.progress import progress
from forewave.sources.timeline import Timeline

BATCH_BYTES = 2**26
MOST_SEGMENTS = 4096


def cleaned_batches(
    timeline: Timeline,
    plan: pd.DataFrame,
    cleaning: CleaningSettings,
    length_s: float,
    what: str,
    rejected: dict[int, str] | None = None,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Clean the segments of `plan`, and yield them in batches of (row labels, signals).

    The signals are (segments, channels, samples) in µV. A row that an artefact rule rejects is left
    out, and joins `rejected` with that rule's name. `what` names the work in the progress messages.
    """
    cleaner = Cleaner.from_settings(**cleaning)
    rows = progress(plan.itertuples(), what, len(plan))
    cleaned = cleaner.clean_each(timeline, rows, length_s, rejected)
    segment_bytes = 4 * len(timeline.channels) * round(length_s * cleaner.rate_hz)
    size = min(max(1, BATCH_BYTES // segment_bytes), MOST_SEGMENTS)
    while batch := list(islice(cleaned, size)):
        index = np.array([row.Index for row, _ in batch])
        yield index, np.stack([signal for _, signal in batch])
