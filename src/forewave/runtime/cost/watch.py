"""Says what Snakemake's jobs will cost, and then how much of that work is done."""

import logging
import time
from typing import Any

from forewave.config.planned_run import Run

EVERY_S = 20
LEAST_SHARE = 0.05
"""The share of the work that must be done before the time left is estimated from the pace."""


class Watch(logging.Handler):
    """A log handler that reports a run's estimated cost, and then its progress.

    It follows the log of Snakemake's `workflow`, and writes to that same `logger`.
    """

    def __init__(self, run: Run, workflow: Any, logger: logging.Logger) -> None:
        super().__init__()
        self.run = run
        self.workflow = workflow
        self.logger = logger
        self.waiting: dict[int, float] = {}
        self.estimate = ""
        self.total_s = 0.0
        self.started = self.shown = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        """Report the estimate when Snakemake lists its jobs, and progress as they finish."""
        event = str(getattr(record, "event", ""))
        if event == "run_info":
            # A dry run lists its jobs again at its end, when they all count as finished.
            try:
                self.estimate = self.estimate or self._estimate()
            except Exception:  # whatever is wrong, the job that meets it will say so
                self._say("The cost of this run could not be estimated.")
            if self.total_s:
                self._say(f"{self.estimate}\n")
        elif event == "job_finished" and self.total_s:
            self.waiting.pop(getattr(record, "job_id", -1), None)
            if self.waiting and time.monotonic() - self.shown >= EVERY_S:
                self._show_progress()

    def _estimate(self) -> str:
        """Note the cost of each job that must run, and return the total as a sentence."""
        from forewave.runtime.cost.amounts import (
            Cost,  # not while the Snakefile is parsed: they are slow
        )
        from forewave.runtime.cost.estimate import Costs

        costs = Costs(self.run)
        total = Cost()
        for job in self.workflow.dag.needrun_jobs():
            if not job.rule.norun:
                cost = costs.of_job(job.rule.name, job.wildcards_dict)
                self.waiting[job.jobid] = cost.seconds
                total += cost
        self.total_s = total.seconds
        self.started = self.shown = time.monotonic()
        return total.sentence() + costs.caveat()

    def _show_progress(self) -> None:
        """Log the share of the work that is done, and the time left if that can be told."""
        from forewave.runtime.cost.amounts import span

        self.shown = time.monotonic()
        done = 1 - sum(self.waiting.values()) / self.total_s
        left = ""
        if done >= LEAST_SHARE:
            left = f", about {span((self.shown - self.started) * (1 - done) / done)} left"
        self._say(f"{int(100 * done)}% of the work is done{left}.")

    def _say(self, text: str) -> None:
        """Write a message to Snakemake's log."""
        self.logger.info(text)  # Snakemake's formatter ignores a message's arguments
