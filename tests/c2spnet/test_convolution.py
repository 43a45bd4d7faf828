import pytest
import torch
from torch import nn

from forewave.networks import convolution


@pytest.mark.parametrize("bias", [False, True])
@pytest.mark.parametrize("length", [1, 2, 37])
def test_our_gradients_are_pytorchs(monkeypatch, length, bias):
    monkeypatch.setattr(convolution, "_SLOW_GRADIENT", True)
    torch.manual_seed(0)
    layer = convolution.conv(16, 5, 3, bias=bias)
    x = convolution.as_image(torch.randn(3, 16, length)).requires_grad_()
    ours, theirs = layer(x), nn.Conv2d.forward(layer, x)
    assert type(ours.grad_fn) is not type(theirs.grad_fn)
    torch.testing.assert_close(ours, theirs)
    weighting, inputs = torch.randn_like(ours), [x, *layer.parameters()]
    torch.testing.assert_close(*(torch.autograd.grad(y, inputs, weighting) for y in (ours, theirs)))


@pytest.mark.parametrize(("size", "stride"), [(4, 1), (8, 2), (7, 2), (1, 1)])
def test_only_the_stride_shortens_the_signal(size, stride):
    layer = convolution.conv(2, 3, size, stride)
    assert layer(torch.zeros(1, 2, 1, 40)).shape == (1, 3, 1, 40 // stride)
