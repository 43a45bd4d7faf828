"""The jobs that write what people read."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from forewave.evaluation.scores import COLUMNS
from forewave.files import File, write_text
from forewave.preprocessing.accounting import seizure_account, signal_account
from forewave.preprocessing.metadata import load_outcomes
from forewave.presentation import export
from forewave.presentation.catalogue import ITEMS
from forewave.presentation.context import Context
from forewave.presentation.published import beside_published
from forewave.settings import Basis
from forewave.storage import load_frame


def table(
    tsv: File,
    md: File,
    tex: File,
    html: File,
    target: str,
    context: Mapping[str, Any],
    **needs: list[File],
) -> None:
    item = ITEMS[target]
    study = Context(**context)
    made = item.make(study, **needs)
    if study.papers_task:
        made = beside_published(made, item.study, item.name)
    made = replace(made, notes=list(filter(None, [study.caveat, *made.notes])))
    export.write_tsv(tsv, made.frame, study.basis)
    write_text(md, export.markdown(made, item.title))
    write_text(html, export.html(made))
    write_text(tex, export.latex(made, item.title, target.replace("_", "-")))


def figure(
    pdf: File, png: File, target: str, context: Mapping[str, Any], **needs: list[File]
) -> None:
    from matplotlib import rc_context  # slow to import, and only figures need it

    from forewave.presentation.style import RC, add_caveat, save_figure

    item = ITEMS[target]
    study = Context(**context)
    with rc_context(RC):
        made = item.make(study, **needs)
        add_caveat(made, study.caveat)
        save_figure(made, pdf, png)


def account(outcomes: list[File], seizures: File, signal: File, basis: Basis) -> None:
    """Which seizures were used and how much signal was dropped, for skipped patients too."""
    loaded = [load_outcomes(path) for path in outcomes]
    export.write_tsv(seizures, pd.concat(seizure_account(*patient) for patient in loaded), basis)
    export.write_tsv(signal, pd.concat(signal_account(*patient) for patient in loaded), basis)


def export_scores(stored: File, scores: File, skipped: File, study: str, basis: Basis) -> None:
    frame, meta = load_frame(stored)
    frame = frame[COLUMNS]
    frame.insert(0, "study", study)
    export.write_tsv(scores, frame, basis)
    export.write_tsv(skipped, pd.DataFrame({"skipped": meta["missing"]}), basis)


def join_scores(studies: list[File], scores: File) -> None:
    tables = [Path(path).read_text(encoding="utf-8").splitlines(keepends=True) for path in studies]
    write_text(scores, "".join([tables[0][0], *(line for lines in tables for line in lines[1:])]))
