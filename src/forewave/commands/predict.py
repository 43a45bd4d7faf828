"""`forewave predict`: run a patient's model over new recordings."""

import sys
import time
from pathlib import Path

import numpy as np

from forewave.commands.settings import user_settings
from forewave.config import load_config
from forewave.errors import InputError
from forewave.home import HOME
from forewave.models import PatientModel
from forewave.models.span import overlap_warnings
from forewave.page.prediction import write_page
from forewave.preprocessing.probes import PROBES, signal_warnings
from forewave.presentation.context import CAVEATS
from forewave.presentation.prediction import claim, write_report
from forewave.private import places
from forewave.progress import log_to_terminal
from forewave.sources import Timeline
from forewave.sources.folder import reading_of
from forewave.sources.folder.selection import read_selection
from forewave.sources.problems import listing
from forewave.studies import folder_name

SHORTEST_STEP_S = 0.1


def main(
    model: Path,
    recordings: list[Path],
    output: Path | None,
    step: float | None,
    configfile: str | None,
    config: list[str],
) -> None:
    began = time.monotonic()
    settings = load_config({"recordings": "."} | user_settings(configfile, config), HOME)
    compare = settings["evaluation"]["compare"]
    fitted = PatientModel.load(model.expanduser(), compare)
    meta = fitted.meta
    length_s = meta["protocol"]["length_s"]
    if step is not None and not SHORTEST_STEP_S <= step <= length_s:
        raise InputError(f"--step must lie between {SHORTEST_STEP_S} and {length_s:g} s.")
    if meta["cleaning"]["mains_hz"] and settings["cleaning"]["mains_hz"] in (50, 60):
        meta["cleaning"]["mains_hz"] = settings["cleaning"]["mains_hz"]
    reading = reading_of(settings)
    timeline, files = read_selection(recordings, meta["patient"], meta["channels"], reading)
    if max(recording.duration_s for recording in timeline.recordings) < length_s:
        raise InputError(f"{listing(files)}: shorter than the model's segments of {length_s:g} s.")
    name = f"{Path(timeline.recordings[0].name).stem}_{meta['study']}_{meta['patient']}"
    if not meta.get("is_main", True):
        name += f"_{meta['model']}"
    output = output or Path("predictions", folder_name(name))
    claim(output)

    starts = {name: file.start if reading.clock else None for name, file in files.items()}
    warnings = [*overlap_warnings(meta["training_span"], timeline, starts), *timeline.notes]
    warnings += _signal_warnings(fitted, timeline)
    _warn(warnings)
    log_to_terminal()
    risk, occurrences = fitted.risk_and_occurrences(timeline, step)
    if (rejected := risk.rejected[risk.rejected != ""]).size:
        rules = ", ".join(f"{rule}: {n}" for rule, n in rejected.value_counts().items())
        warnings.append(f"{len(rejected)} of {len(risk)} segments were rejected ({rules}).")
        _warn(warnings[-1:])
    if len(rejected) == len(risk):
        raise InputError(
            f"{listing(files)}: no segment is left. Look for a flat or faulty channel."
        )
    alarms = fitted.alarms(risk)
    write_report(output, fitted, timeline, risk, alarms, warnings, starts, occurrences)
    private = [*places(settings), *(str(path.parent) for path in [model, *recordings])]
    write_page(
        output, fitted, timeline, risk, alarms, warnings, settings["page"]["signal"], private
    )

    recorded_s = sum(recording.duration_s for recording in timeline.recordings)
    found = ("detection" if fitted.detects else "alarm") + "s" * (len(alarms) != 1)
    speed = recorded_s / (time.monotonic() - began)
    print(f"{len(alarms)} {found} in {recorded_s / 3600:.2f} h, at {speed:,.0f} times real time.")
    print(f"Results are in {output.resolve()}. Start with index.html.", CAVEATS[meta["basis"]])


def _signal_warnings(model: PatientModel, timeline: Timeline) -> list[str]:
    meta = model.meta
    recordings = timeline.recordings
    each = -(-PROBES // len(recordings))
    probes = [
        (index, float(time_s))
        for index, recording in enumerate(recordings)
        for time_s in np.linspace(recording.start_s, recording.end_s, each, endpoint=False)
    ]
    warnings = signal_warnings(timeline, probes, meta["cleaning"]["mains_hz"])
    needed_hz = min(meta["rate_hz"], meta["original_rate_hz"])
    if slow := [recording.name for recording in recordings if recording.rate_hz < 0.9 * needed_hz]:
        warnings.append(
            f"{listing(slow)}: sampled more slowly than the model's {needed_hz:g} Hz, "
            "so its higher frequencies are missing."
        )
    needed_s = model.rule.threshold * model.rule.period_s
    pieces = [recording.duration_s for recording in recordings]
    if (max if timeline.no_clock else sum)(pieces) < needed_s:
        warnings.append(f"No alarm can fire, as that takes {needed_s / 60:g} min of signal.")
    return warnings


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
