"""Tabulates what the clock, a control that sees only the time, scores by a paper's protocol."""

import pandas as pd

from forewave.config.settings import TimelineStudySettings
from forewave.evaluation.verdicts import COHORT
from forewave.presentation.context import Context
from forewave.presentation.published import papers, published
from forewave.presentation.score_rows import load_scores, shown_splits, widen
from forewave.presentation.table import Table
from forewave.storage import read_meta
from forewave.storage.atomic_files import File

Study = Context[TimelineStudySettings]


def beside_waveforms(study: Study, clock: list[File]) -> Table:
    """Tabulate the MCC of the time-only control under each split, for each patient.

    On the waveform paper's own task, the published MCC stands beside it.
    """
    table = _table(clock[0], "mcc", "MCC")
    if study.papers_task:
        theirs = published("waveforms", "table3").logistic_regression_mcc
        _add_published(table, "waveforms", "MCC of logistic regression", theirs.to_dict())
    return table


def beside_c2spnet(study: Study, clock: list[File]) -> Table:
    """Tabulate the accuracy of the time-only control under each split, for each patient.

    On the C²SP-Net paper's own task, the published accuracy stands beside it.
    """
    table = _table(clock[0], "accuracy", "accuracy (%)", scale=100)
    table.decimals = 1
    table.notes.append(
        "Under forward, a fold can hold more of one state, so 50% need not be chance."
    )
    if study.papers_task:
        theirs = published("c2spnet", "table2").c2spnet_lambda0["1", "accuracy"]
        _add_published(table, "c2spnet", "mean accuracy without compression", {COHORT: theirs})
    return table


def _table(file: File, metric: str, title: str, scale: float = 1) -> Table:
    """Tabulate one of the clock's metrics, with a row per patient and a column per split."""
    frame, missing = load_scores(file)
    splits = shown_splits(frame)
    rows = frame[frame.metric == metric]
    wide = widen(rows.assign(metric=rows.split, value=scale * rows.value), ["patient"], splits)
    note = (
        "The clock sees no EEG, only elapsed time and time of day. Its score shows what a protocol "
        "allows, not what any model of the signal has learned. No segment is rejected here."
    )
    notes = [note, *read_meta(file)["assumptions"], *missing]
    notes += ["The cohort's row is the mean of the rows above it."] * any(wide.pop("is_cohort"))
    headers = {split: f"The clock's {title} | {split}" for split in splits}
    return Table(wide, {"patient": "Patient"} | headers, notes, 2)


def _add_published(table: Table, study: str, what: str, values: dict[str, float]) -> None:
    """Add to a table a column of a paper's `values`, by patient, and a note on it."""
    table.frame["method_published"] = table.frame.patient.map(pd.Series(values))
    table.headers["method_published"] = "Published, from EEG | paper"
    table.notes.append(
        f"The last column is the {what} that {papers()[study]['authors']} published. This table "
        "does not show what their models learned."
    )
