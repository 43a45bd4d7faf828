"""Stores clips that have no times, in the same format as cleaned segments."""

import hashlib
from pathlib import Path

from forewave.preprocessing.plan import NONE
from forewave.preprocessing.segments import write_segments
from forewave.sources.archives import bonn
from forewave.sources.archives.location import located
from forewave.sources.simulated_clips import simulate_sets
from forewave.sources.source import Options
from forewave.storage.atomic_files import File


def store_clips(clips: File, source: str, options: Options) -> None:
    """Store the five Bonn sets of clips, or simulated ones, as a file of segments.

    A clip's `state` is the name of its set. Nothing is filtered, as in the paper.
    """
    if source == "bonn":
        patient = "bonn"
        sets = bonn.read_sets(Path(located(options)["folder"]))
    else:
        patient = "sim-clips"
        sets = simulate_sets(rate_hz=bonn.RATE_HZ, **options)
    timeless = {"start_s": 0.0, "end_s": 0.0, "seizure": NONE, "block": NONE}
    rows = ((timeless | {"state": name}, clip) for name in sets for clip in sets[name])
    meta = {"patient": patient, "channels": ["EEG"], "rate_hz": bonn.RATE_HZ}
    sums = {f"samples of set {name}": hashlib.sha256(sets[name].data).hexdigest() for name in sets}
    write_segments(clips, rows, meta | {"samples": sets["A"].shape[1], "checksums": sums})
