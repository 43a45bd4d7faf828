"""Finds the channels that would cost a patient much of their signal.

Such a channel is set to zero in all of the patient's files. Were it zero only where it is faulty,
a model could tell the states apart by that.
"""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from forewave.preprocessing.cleaning import Cleaner, Rejected
from forewave.sources.problems import listing
from forewave.sources.timeline import Timeline

PROBES = 32
"""How many of each state's segments are tried."""
LOST = ("dead channel", "flat run", "gap")
LOST_SHARE = 0.1
NOISY_SHARE = 0.5
"""The share of segments that a channel must spoil with artefacts to count as bad.

It is above `LOST_SHARE`, since any channel has passing artefacts.
"""


def without_bad_channels(
    cleaner: Cleaner, timeline: Timeline, drawn: pd.DataFrame
) -> tuple[Cleaner, list[str]]:
    """Return a copy of `cleaner` that zeroes a patient's bad channels, and a note on each.

    A channel is bad if it spoils too many of a sample of the `drawn` segments. At least half of the
    channels are kept.
    """
    notes = []
    spread = [
        rows.iloc[np.linspace(0, len(rows) - 1, min(PROBES, len(rows))).astype(int)]
        for _, rows in drawn.groupby("state")
    ]
    # A segment reports only the first rule that it breaks, so one bad channel may hide another.
    while bad := _bad_channels(cleaner, timeline, spread):
        if len(bad) + len(cleaner.dead) > len(timeline.channels) // 2:
            break
        cleaner = replace(cleaner, dead=sorted([*cleaner.dead, *bad]))
        notes += [
            f"{timeline.channels[channel]} is {fault}. It is set to zero in all of this patient's "
            "files, so that it cannot tell the states apart."
            for channel, fault in sorted(bad.items())
        ]
    return cleaner, notes


def _bad_channels(
    cleaner: Cleaner, timeline: Timeline, spread: list[pd.DataFrame]
) -> dict[int, str]:
    """Return the fault of each channel that spoils too many of either state's segments."""
    bad: dict[int, str] = {}
    files = defaultdict(list)
    for rows in spread:
        lost: Counter[int] = Counter()
        spoilt: Counter[int] = Counter()
        for row in rows.itertuples():
            try:
                cleaner.clean(timeline, row.recording, row.start_s, row.end_s - row.start_s)
            except Rejected as fault:
                if 2 * len(fault.channels) > len(timeline.channels) - len(cleaner.dead):
                    continue  # the whole recorder is at fault
                spoilt.update(fault.channels)
                lost.update(fault.channels if str(fault) in LOST else ())
                for channel in fault.channels:
                    files[channel].append(timeline.recordings[row.recording].name)
        bad |= {c: "full of artefacts" for c, n in spoilt.items() if n >= NOISY_SHARE * len(rows)}
        bad |= {c: "dead or flat" for c, n in lost.items() if n >= max(3, LOST_SHARE * len(rows))}
    return {channel: f"{bad[channel]} in {listing(sorted(files[channel]))}" for channel in bad}
