"""Compiles the k-means kernels, with a cache that parallel jobs can share."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.registry import cpu_target

# Numba watches only the file that defines a function, and jobs that compile one function for
# different processors at the same moment can overwrite each other's entry. Both go in the name.
_SOURCE = Path(__file__).with_name("_fourier.py").read_bytes()
TARGET = repr(cpu_target.target_context.codegen().magic_tuple())
_VARIANT = hashlib.sha256(_SOURCE + TARGET.encode()).hexdigest()[:12]
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
    "_nrt": False,  # Threads would fight over the reference counts of shared arrays.
}


def kernel(function: Callable[..., Any]) -> Any:
    """Compiles a function that allocates nothing, for calls from many threads.

    Arithmetic may be reordered, so that sums vectorise; NaN and infinity keep their meaning.
    """
    function.__qualname__ += f"_{_VARIANT}"
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # No folder is writable, so each process compiles for itself.
        compiled.enable_caching()
    return compiled
