"""Provides layers that convolve along time.

Signals pass through as (batch, channels, 1, time). In that shape they can be laid out
channels-last, which CPUs convolve about half again as fast.
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.grad import conv2d_input

# With AVX2 alone, PyTorch takes up to four times as long over a weight's gradient as `@` does.
_SLOW_GRADIENT = torch.backends.cpu.get_cpu_capability() == "AVX2"


def conv(inputs: int, outputs: int, size: int, stride: int = 1, bias: bool = True) -> nn.Conv2d:
    """Return a convolution along time, padded so that only the stride shortens the signal.

    It maps (batch, `inputs`, 1, time) to (batch, `outputs`, 1, time / `stride`), with kernels of
    `size` samples.
    """
    layer: type[nn.Conv2d] = ThreeTaps if (size, stride) == (3, 1) and inputs >= 16 else nn.Conv2d
    if size % 2 == 0 and stride == 1:
        layer = EvenTaps
    padding = size // 2 if stride == 1 else (size - 1) // 2
    return layer(inputs, outputs, (1, size), (1, stride), (0, padding), bias=bias)


def as_image(signal: Tensor) -> Tensor:
    """Reshape (batch, channels, time) to (batch, channels, 1, time), laid out channels-last."""
    return signal.unsqueeze(2).contiguous(memory_format=torch.channels_last)


class EvenTaps(nn.Conv2d):
    """A padded convolution of even size, without the sample that equal padding would add."""

    def forward(self, input: Tensor) -> Tensor:
        """Convolve (batch, channels, 1, time) along time, and keep its length."""
        return super().forward(input)[..., 1:].contiguous(memory_format=torch.channels_last)


class ThreeTaps(nn.Conv2d):
    """A padded convolution of size 3, with its weight's gradient by matrix products if faster."""

    def forward(self, input: Tensor) -> Tensor:
        """Convolve (batch, channels, 1, time) along time, and keep its length."""
        if not (_SLOW_GRADIENT and input.is_cpu) or torch.is_autocast_enabled("cpu"):
            return super().forward(input)
        return _ThreeTaps.apply(input, self.weight, self.bias)


class _ThreeTaps(torch.autograd.Function):
    """A convolution of size 3 whose backward pass gets the weight's gradient by matrix products."""

    @staticmethod
    def forward(context: Any, signal: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor:
        context.save_for_backward(signal, weight)
        return nn.functional.conv2d(signal, weight, bias, padding=(0, 1))

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor, Tensor | None]:
        signal, weight = context.saved_tensors
        of_output, samples = gradient[:, :, 0], signal[:, :, 0].mT
        taps = (
            (of_output[..., 1:], samples[:, :-1]),
            (of_output, samples),
            (of_output[..., :-1], samples[:, 1:]),
        )
        return (
            conv2d_input(signal.shape, weight, gradient, padding=(0, 1)),
            torch.stack([(a @ b).sum(0) for a, b in taps], -1).unsqueeze(2),
            of_output.sum((0, 2)) if context.needs_input_grad[2] else None,
        )
