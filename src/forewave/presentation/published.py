"""The papers' own numbers, to stand beside ours where the data are the same."""

from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd
import yaml

from forewave.presentation.table import Table


@cache
def papers() -> dict[str, Any]:
    return yaml.safe_load(files("forewave.presentation").joinpath("published.yaml").read_bytes())


def published(study: str, name: str) -> pd.DataFrame:
    """A published table, indexed by the columns that identify its rows."""
    table = papers()[study]["tables"][name]
    frame = pd.DataFrame(table["rows"], columns=table["keys"] + table["columns"])
    return frame.set_index(table["keys"])


def beside_published(table: Table, study: str, name: str) -> Table:
    """Add a `_published` column for each one that the paper has."""
    paper = papers()[study]
    if name not in paper["tables"]:
        return table
    theirs = published(study, name).add_suffix("_published")
    frame = table.frame.join(theirs, on=theirs.index.names)
    if frame[theirs.columns].isna().all(axis=None):
        return table
    note = f"In brackets: as published by {paper['authors']}."
    return replace(table, frame=frame, notes=[*table.notes, note])
