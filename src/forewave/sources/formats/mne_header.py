"""Asks MNE for a file's header, in a process of its own.

A damaged file can crash the parsers that MNE uses, send them round in circles, or have them ask
for all memory. Here that ends only the helper. It also keeps MNE out of the Snakefile.
"""

import atexit
import json
import os
import resource
import signal
import subprocess
import sys
import warnings
from bisect import bisect_left
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

CPU_S = 5  # for a header, and a second more for each 10 MB of a file that may hold its samples
MEMORY_BYTES = 2**30  # beyond the helper's own, and beyond four times the file's size


def read_header(path: Path, reader: str, options: dict[str, Any]) -> dict[str, Any]:
    """What `_describe` gives for a reader in `mne.io`, or a failure's type and words as `error`."""
    helper = _helper(os.getpid())
    assert helper.stdin
    assert helper.stdout
    with suppress(BrokenPipeError):
        print(json.dumps([str(path), reader, options]), file=helper.stdin, flush=True)
    if answer := helper.stdout.readline():
        return dict(json.loads(answer))
    _helper.cache_clear()
    return {"error": "crash"}


@cache
def _helper(owner: int) -> "subprocess.Popen[str]":
    streams: dict[str, Any] = dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
    env = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    helper = subprocess.Popen([sys.executable, "-P", __file__], text=True, env=env, **streams)
    atexit.register(helper.__exit__, None, None, None)
    if not (helper.stdout and helper.stdout.readline()):
        raise ImportError("MNE could not be started.")
    return helper


def _describe(path: str, reader: str, options: dict[str, Any]) -> dict[str, Any]:
    import mne

    with warnings.catch_warnings(record=True, action="always") as caught:
        raw = getattr(mne.io, reader)(path, verbose="warning", **options)
    said = [str(warning.message) for warning in caught if warning.category is RuntimeWarning]
    start = raw.info["meas_date"]
    marks = raw.annotations
    if reader == "read_raw_eeglab" and any("annotation(s)" in words for words in said):
        marks = mne.read_annotations(path)  # `raw` drops or shortens what lies beyond its samples
        said = [words for words in said if "annotation(s)" not in words]
    # MNE counts from the start of the measurement, which a cropped file no longer holds.
    onsets = (marks.onset - raw.first_time).tolist()
    n_samples = int(raw.n_times)
    if reader == "read_raw_fif" and _fails_at(raw, n_samples - 1):
        n_samples = bisect_left(range(n_samples), True, key=lambda i: _fails_at(raw, i))
    return {
        "start": start and start.replace(tzinfo=None).isoformat(),
        "first_s": float(raw.first_time),
        "rate_hz": float(raw.info["sfreq"]),
        "n_samples": n_samples,
        "is_cut": bool(n_samples < raw.n_times),
        "mains_hz": raw.info["line_freq"],
        "kinds": dict(zip(raw.ch_names, raw.get_channel_types(), strict=True)),
        "bad": list(raw.info["bads"]),
        "marks": list(
            zip(onsets, marks.duration.tolist(), map(str, marks.description), strict=True)
        ),
        "files": [str(Path(name).resolve()) for name in raw.filenames],
        "warnings": said,
    }


def _fails_at(raw: Any, sample: int) -> bool:
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            raw.get_data([0], sample, sample + 1, verbose="warning")
    except Exception:
        return True
    return False


def _limit(size: int) -> None:
    signal.setitimer(signal.ITIMER_PROF, CPU_S + size / 1e7)
    with suppress(OSError, ValueError):  # on Linux, and unless a lower limit is set already
        own = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (own + MEMORY_BYTES + 4 * size, hard))


def _serve() -> None:
    import mne.io

    answers = os.fdopen(os.dup(1), "w", buffering=1)
    for stream in (1, 2):  # MNE's own words may quote a header
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    print("ready", file=answers)
    for line in sys.stdin:
        path, reader, options = json.loads(line)
        try:
            getattr(mne.io, reader)  # so that importing it does not count against the limits
            _limit(Path(path).stat().st_size)
            answer = json.dumps(_describe(path, reader, options))
        except Exception as error:
            answer = json.dumps({"error": f"{type(error).__name__}: {str(error)[:1000]}"})
        print(answer, file=answers)


if __name__ == "__main__":
    _serve()
