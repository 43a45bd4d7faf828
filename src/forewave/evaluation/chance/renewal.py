"""Finds the stored tests against chance that an earlier design of the test made."""

from forewave.errors import InputError, NotEnoughData
from forewave.storage import read_meta

REVISION = 2
"""It rises whenever the test changes, so that stored verdicts are renewed."""


def is_outdated(file: str) -> bool:
    """Tell whether a stored file was made by an earlier `REVISION` of the test against chance.

    A missing, unreadable or skipped file is not outdated.
    """
    try:
        return read_meta(file).get("revision", 1) < REVISION
    except (InputError, NotEnoughData):  # it holds no verdict, or its reader will say what is wrong
        return False
