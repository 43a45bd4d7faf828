"""Chooses where a network runs, and at what precision."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import torch

from forewave.errors import InputError
from forewave.runtime.progress import log


@cache
def best_device() -> torch.device:
    """Return the CUDA device if PyTorch can use one, and otherwise the CPU."""
    return torch.device("cpu" if _why_no_gpu() else "cuda")


def announce_device() -> None:
    """Log where this job trains. It fails if it was given a GPU that PyTorch cannot use."""
    if not (why := _why_no_gpu()):
        log.info("Device: cuda (%s)", torch.cuda.get_device_name())
    elif variable := _gpu_variable():
        raise InputError(
            f"This job was given a GPU by {variable}, but {why}. Install a PyTorch that fits the "
            "GPU and its driver, as docs/installing.md shows, or run the job without a GPU."
        )
    else:
        log.debug("Device: cpu with %d threads, as %s", torch.get_num_threads(), why)


def _why_no_gpu() -> str:
    """Return why PyTorch cannot use a GPU, or "" if it can."""
    build = f"PyTorch {torch.__version__}"
    if not torch.backends.cuda.is_built():
        return f"{build} is built without CUDA"
    if not torch.cuda.is_available():
        return f"{build} finds no GPU with a driver for CUDA {torch.version.cuda}"
    try:  # a GPU that is too old for the build shows only when a kernel runs
        torch.ones(1, device="cuda").add(1).item()
    except RuntimeError as error:
        return f"{build} cannot run on it ({str(error).splitlines()[0]})"
    return ""


def _gpu_variable() -> str:
    """Return the name of the environment variable that hands this job a GPU, or ""."""
    for name in ("CUDA_VISIBLE_DEVICES", "SLURM_JOB_GPUS", "SLURM_STEP_GPUS"):
        if name in os.environ:
            return "" if os.environ[name] in ("", "-1", "NoDevFiles") else name
    return ""


@contextmanager
def true_float32() -> Iterator[None]:
    """Make CUDA compute in full float32 precision within this context.

    By default, its convolutions keep only 10 of float32's 23 bits of precision.
    """
    cudnn: Any = torch.backends.cudnn
    backends = (cudnn.conv, cudnn.rnn, torch.backends.cuda.matmul)
    before = [backend.fp32_precision for backend in backends]
    for backend in backends:
        backend.fp32_precision = "ieee"
    try:
        yield
    finally:
        for backend, precision in zip(backends, before, strict=True):
            backend.fp32_precision = precision


@cache
def gains_from_bfloat16(device: torch.device) -> bool:
    """Tell whether the hardware multiplies bfloat16 itself. Emulation is slower than float32."""
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    capabilities = torch.cpu.get_capabilities()
    return bool(capabilities.get("avx512_bf16") or capabilities.get("amx_bf16"))


def keep_freed_memory() -> None:
    """Stop glibc from returning each large tensor to the system, only to fault it in again.

    This changes the whole process, so jobs call it and estimators do not.
    """
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        for trim_or_mmap_threshold in (-1, -3):
            libc.mallopt(trim_or_mmap_threshold, 2**30)
