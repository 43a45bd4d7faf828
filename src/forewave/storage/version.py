"""Says which Forewave is running, so that results can record it."""

import subprocess
from contextlib import suppress
from functools import cache

from forewave import __version__
from forewave.home import HOME


@cache
def commit() -> str:
    """Return the commit of this code, with "-dirty" if it was edited, or "" if that is unknown."""
    with suppress(OSError, subprocess.CalledProcessError):
        if not (HOME / ".git").exists():  # a wheel notes its commit when it is built
            return (HOME / "COMMIT").read_text().strip()
        command = ["git", "--no-optional-locks", "describe", "--always", "--dirty", "--exclude=*"]
        return subprocess.run(
            command, cwd=HOME, capture_output=True, text=True, check=True
        ).stdout.strip()
    return ""


def made_by() -> dict[str, str]:
    """Return the `version` and the `commit`, as every stored file records them."""
    return {"version": __version__, "commit": commit()}
