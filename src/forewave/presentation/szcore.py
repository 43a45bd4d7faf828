"""Formats detections for SzCORE, whose tools compare them with a data set's annotations."""

from datetime import datetime

import pandas as pd

UNKNOWN_START = datetime(2000, 1, 1)
"""SzCORE's tools refuse a table without a date."""


def szcore_table(
    detections: pd.DataFrame, first_s: float, last_s: float, start: datetime | None
) -> str:
    """Return SzCORE's events table, as TSV text, for a file from `first_s` to `last_s`.

    A detection that crosses the file's ends is cut there. A file without any is all background.
    """
    inside = detections[(detections.end_s > first_s) & (detections.start_s < last_s)]
    spans = inside[["start_s", "end_s"]].to_numpy().clip(first_s, last_s) - first_s
    duration_s = float(last_s - first_s)
    events = [(onset, end - onset, "sz") for onset, end in spans] or [(0.0, duration_s, "bckg")]
    table = pd.DataFrame(events, columns=["onset", "duration", "eventType"])
    table["confidence"] = table["channels"] = "n/a"
    table["dateTime"] = f"{start or UNKNOWN_START:%Y-%m-%d %H:%M:%S}"
    table["recordingDuration"] = duration_s
    return table.to_csv(sep="\t", index=False, lineterminator="\n", float_format="%.2f")
