"""Runs a file's parser in a child process, under limits on its time and memory.

A damaged file can crash a parser, make it loop, or have it ask for all memory. That then ends only
the child.
"""

import faulthandler
import json
import os
import resource
import signal
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from forewave.errors import InputError

T = TypeVar("T")
CPU_S = 5
MEMORY_BYTES = 2**30  # beyond what the child starts with


def limit(n_bytes: int, further_s: float = 0) -> None:
    """Limit this process's CPU time and memory to what parsing `n_bytes` may take.

    `further_s` adds seconds of CPU time.
    """
    signal.setitimer(signal.ITIMER_PROF, CPU_S + n_bytes / 1e7 + further_s)
    with suppress(OSError, ValueError):  # on Linux, and unless a lower limit is set already
        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (in_use + MEMORY_BYTES + 4 * n_bytes, hard))


def guarded(parse: Callable[[], T], name: object, n_bytes: int = 0, wait_s: float = 60) -> T:
    """Call `parse` in a child process under limits, and return its result by way of JSON.

    Any failure becomes an `InputError` that begins with the file's `name`. The child has `wait_s`
    seconds, and one more for each MB of `n_bytes`.
    """
    answers, answer = os.pipe()
    if not (child := os.fork()):
        try:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
            faulthandler.disable()
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(round(wait_s + n_bytes / 1e6))
            limit(n_bytes)
            with os.fdopen(answer, "w") as pipe:
                pipe.write(json.dumps(_outcome(parse)))
        finally:
            os._exit(0)
    os.close(answer)
    with os.fdopen(answers) as pipe:
        text = pipe.read()
    os.waitpid(child, 0)
    outcome = json.loads(text or "{}")
    if "value" not in outcome:
        cause = outcome.get("refusal", "is damaged, or of another kind. Fetch it again.")
        raise InputError(f"{name}: {cause}")
    return outcome["value"]


def _outcome(parse: Callable[[], object]) -> dict[str, object]:
    """Return the result of `parse` under "value", or its `InputError`'s text under "refusal"."""
    try:
        return {"value": parse()}
    except InputError as error:
        return {"refusal": str(error)}
