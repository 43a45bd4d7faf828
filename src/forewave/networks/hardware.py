"""Where a network runs, and at what precision."""

import ctypes
import sys
from functools import cache

import torch


def best_device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


@cache
def gains_from_bfloat16(device: torch.device) -> bool:
    """Whether the hardware multiplies bfloat16 itself. Emulating it is slower than float32."""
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
