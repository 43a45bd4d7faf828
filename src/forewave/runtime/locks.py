"""Clears the locks of a run that was killed. Snakemake cannot tell them from a live run's."""

import fcntl
import os
from contextlib import suppress
from pathlib import Path

SNAKEMAKE = Path(".snakemake")


def clear_stale_locks(results: str) -> None:
    """Remove Snakemake's locks on the folder `results`, if no live run works there.

    Every run holds a file lock until it ends, and the system frees that however the run ends.
    Where the file system has no such locks, nothing is removed.
    """
    with suppress(OSError):
        SNAKEMAKE.mkdir(exist_ok=True)
        alive = os.open(SNAKEMAKE / f"{Path(results).name}.alive", os.O_RDWR | os.O_CREAT, 0o666)
        with suppress(BlockingIOError):
            fcntl.flock(alive, fcntl.LOCK_EX | fcntl.LOCK_NB)
            _remove_locks_on(results)
        fcntl.flock(alive, fcntl.LOCK_SH)


def _remove_locks_on(results: str) -> None:
    """Delete the lock files of every run that has locked a path within `results`.

    A run has two under one number: a list of its inputs, and one of its outputs.
    """
    for lock in SNAKEMAKE.glob("locks/*.lock"):
        with suppress(FileNotFoundError):
            if any(line.startswith(f"{results}/") for line in lock.read_text().splitlines()):
                for of_same_run in lock.parent.glob(f"{lock.name.partition('.')[0]}.*.lock"):
                    of_same_run.unlink()
