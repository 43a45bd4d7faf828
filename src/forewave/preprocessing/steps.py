"""The jobs that take a patient from a source to stored segments."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from forewave.files import File
from forewave.preprocessing.cleaning import Cleaner, Rejected
from forewave.preprocessing.plan import Protocol, groups_of, plan_segments, seizure_objections
from forewave.preprocessing.probes import PROBES, dead_channels, signal_warnings
from forewave.preprocessing.segments import write_segments
from forewave.progress import log, progress
from forewave.sources import Patient, open_timeline
from forewave.sources.timeline import Signal, Timeline
from forewave.storage import load_frame, save_frame

USED, NOT_DRAWN = "used", "not drawn"


def plan(plan: File, patient: Patient, protocol: dict[str, Any], seed: int) -> None:
    """Store a patient's segment plan, with a description of the timeline as its metadata."""
    timeline, rules = open_timeline(patient), Protocol(**protocol)
    for note in timeline.notes:
        log.info("%s: %s", timeline.patient, note)
    objections = seizure_objections(timeline, rules)
    rows = plan_segments(timeline, rules, seed)
    save_frame(
        plan,
        rows,
        usable=bool(rows.drawn.any()),
        patient=timeline.patient,
        channels=timeline.channels,
        notes=timeline.notes,
        no_clock=timeline.no_clock,
        protocol=protocol,
        origin=timeline.origin and timeline.origin.isoformat(),
        recordings=timeline.described(),
        seizures=[
            asdict(seizure) | {"objection": objection}
            for seizure, objection in zip(timeline.seizures, objections, strict=True)
        ],
    )


def clean(
    plan: File, segments: File, outcomes: File, patient: Patient, cleaning: dict[str, Any]
) -> None:
    """Store the drawn segments, cleaned, and the plan again with each segment's `outcome`.

    A rejected segment is replaced from its own seizure or block, so that what is held out has
    no say in what is trained on.
    """
    timeline, (rows, meta) = open_timeline(patient), load_frame(plan)
    drawn, length_s = rows[rows.drawn], meta["protocol"]["length_s"]
    cleaner, warnings = _fit_cleaner(timeline, drawn, cleaning)
    for warning in warnings:
        log.warning("%s: %s", timeline.patient, warning)
    outcome = pd.Series(NOT_DRAWN, rows.index, dtype=str)

    def survivors() -> Iterator[tuple[dict[str, Any], Signal]]:
        for _, group in rows.groupby(["seizure", "block"], sort=False):
            missing = group.drawn.sum()
            queue = pd.concat([group[group.drawn], group[~group.drawn].sort_values("draw")])
            for index, row in queue.to_dict("index").items():
                if not missing:
                    break
                try:
                    signal = cleaner.clean(timeline, row["recording"], row["start_s"], length_s)
                except Rejected as rule:
                    outcome[index] = str(rule)
                else:
                    outcome[index], missing = USED, missing - 1
                    yield row, signal

    rates = [timeline.recordings[recording].rate_hz for recording in drawn.recording.unique()]
    meta |= {
        "notes": meta["notes"] + warnings,
        "groups": groups_of(rows).to_dict("list"),
        "cleaning": asdict(cleaner),
        "rate_hz": cleaner.rate_hz,
        "original_rate_hz": min(rates, default=cleaner.rate_hz),
        "samples": round(length_s * cleaner.rate_hz),
        "planned": {state: int(n) for state, n in rows.state.value_counts().items()},
    }
    write_segments(
        segments, progress(survivors(), f"Cleaning {timeline.patient}", len(drawn)), meta
    )
    save_frame(outcomes, rows.assign(outcome=outcome), **meta)


def _fit_cleaner(
    timeline: Timeline, drawn: pd.DataFrame, cleaning: dict[str, Any]
) -> tuple[Cleaner, list[str]]:
    """The cleaner for this patient's mains and dead channels, and what the user should know."""
    spread = drawn.iloc[np.linspace(0, len(drawn) - 1, min(PROBES, len(drawn))).astype(int)]
    probes, in_each = (
        list(zip(rows.recording, rows.start_s, strict=True))
        for rows in (spread, drawn.drop_duplicates("recording"))
    )
    cleaner = Cleaner.for_timeline(timeline, **cleaning, dead=dead_channels(timeline, probes))
    warnings = signal_warnings(timeline, sorted({*probes, *in_each}), cleaner.mains_hz)
    if names := ", ".join(timeline.channels[channel] for channel in cleaner.dead):
        warnings.append(f"Flat throughout, and set to zero: {names}.")
    return cleaner, warnings
