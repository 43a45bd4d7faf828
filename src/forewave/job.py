"""What every workflow script does around its step: log, skip a patient, or fail clearly."""

import gc
import logging
import resource
import sys
import time
from collections.abc import Callable
from typing import Any

from forewave.errors import InputError
from forewave.files import remove_drafts
from forewave.progress import log, log_to_terminal
from forewave.storage import skippable


def run(step: Callable[..., None], snakemake: Any) -> None:
    """Call `step` with a job's named inputs, outputs and params as keyword arguments.

    An input named `after` only puts jobs in order, and is not passed.
    """
    gc.freeze()  # or the collector walks all that was imported, now and again at the exit
    file = logging.FileHandler(snakemake.log[0], "w", encoding="utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    log.addHandler(file)
    terminal = log_to_terminal()
    logging.captureWarnings(True)
    logging.getLogger("py.warnings").addHandler(file)

    arguments = dict([*snakemake.input.items(), *snakemake.output.items()])
    arguments.pop("after", None)
    for path in snakemake.output:
        remove_drafts(path)
    start = time.monotonic()
    try:
        with skippable(*snakemake.output):
            step(**arguments, **dict(snakemake.params.items()))
    except InputError as error:
        log.error("\nError: %s\n", error)
        sys.exit(1)
    except OSError as error:
        log.error("\nError: %s. Check that there is room and that you have the rights.\n", error)
        sys.exit(1)
    except Exception:
        log.removeHandler(terminal)  # Python prints the traceback there itself
        log.exception("Failed")
        raise
    took = time.monotonic() - start, time.process_time(), _peak_mb()
    log.debug("Finished %s in %.1f s (%.1f s of CPU, %.0f MB at most)", snakemake.rule, *took)


def _peak_mb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)  # bytes there, and kB on Linux
