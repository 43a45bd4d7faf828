"""A damaged file can crash a parser, send it round in circles, or have it ask for all memory.

Within a process of its own and under limits, that ends only the helper.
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
MEMORY_BYTES = 2**30  # beyond the helper's own


def limit(n_bytes: int, further_s: float = 0) -> None:
    """Limit this process to what parsing `n_bytes` may take, with `further_s` of CPU time."""
    signal.setitimer(signal.ITIMER_PROF, CPU_S + n_bytes / 1e7 + further_s)
    with suppress(OSError, ValueError):  # on Linux, and unless a lower limit is set already
        own = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (own + MEMORY_BYTES + 4 * n_bytes, hard))


def guarded(parse: Callable[[], T], name: object, n_bytes: int = 0, wait_s: float = 60) -> T:
    """What `parse` gives in a helper, as JSON carries it. Any failure becomes an `InputError`.

    The error names the file. The helper has `wait_s`, and a second more for each MB to parse.
    """
    answers, answer = os.pipe()
    if not (helper := os.fork()):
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
    os.waitpid(helper, 0)
    outcome = json.loads(text or "{}")
    if "value" not in outcome:
        cause = outcome.get("refusal", "is damaged, or of another kind. Fetch it again.")
        raise InputError(f"{name}: {cause}")
    return outcome["value"]


def _outcome(parse: Callable[[], object]) -> dict[str, object]:
    try:
        return {"value": parse()}
    except InputError as error:
        return {"refusal": str(error)}
