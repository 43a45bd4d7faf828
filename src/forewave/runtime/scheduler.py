"""Keeps Snakemake's scheduler from taking a growing share of a core."""

import time
from typing import Any


def keep_one_timer(scheduler: Any) -> None:
    """Patch Snakemake's scheduler so that it has at most one wake-up timer pending.

    Snakemake sets a timer after each pass, and each timer causes a pass, so they pile up. After a
    hundred jobs they take a third of a core. One timer wakes it just as surely.
    """
    if not (set_timer := getattr(scheduler, "_schedule_reevalutation", None)):
        return
    due = 0.0

    def set_unless_pending(delay_s: float) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due:
            due = now + delay_s
            set_timer(delay_s)

    scheduler._schedule_reevalutation = set_unless_pending
