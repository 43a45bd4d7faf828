"""Finds the stored tests against chance that an earlier design of the test made."""

from collections.abc import Iterable
from pathlib import Path

from forewave.errors import InputError, NotEnoughData
from forewave.storage import read_meta

REVISION = 2
"""It rises whenever the test changes, so that stored verdicts are renewed."""


def outdated(files: Iterable[str]) -> list[str]:
    """Return those of the stored files that are there, and are of an earlier revision."""
    return [file for file in files if Path(file).exists() and _revision(file) < REVISION]


def _revision(file: str) -> int:
    try:
        return read_meta(file).get("revision", 1)
    except (InputError, NotEnoughData):  # it holds no verdict, or its reader will say what is wrong
        return REVISION
