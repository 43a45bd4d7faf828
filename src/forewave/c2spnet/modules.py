"""Defines the layers of C²SP-Net. Signals are (batch, channels, time)."""

import math
from collections import OrderedDict

import torch
from torch import Tensor, nn
from torch.nn.functional import cross_entropy, mse_loss

from forewave.c2spnet.codecs import linear_decoder
from forewave.c2spnet.compression import Compress, Standardise
from forewave.networks.base import Network
from forewave.networks.convolution import as_image, conv

BLOCKS = 4


def conv_norm_relu(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> list[nn.Module]:
    """Return three layers: a convolution along time, a batch norm and a ReLU."""
    convolution = conv(inputs, outputs, size, stride, bias=False)  # the norm has the bias
    return [convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)]


class Residual(nn.Sequential):
    """A residual block: two convolutions, and a bottleneck back to the input's width.

    These are the paper's equations 3 and 4.
    """

    def __init__(self, outer: int, inner: int, kernel: int) -> None:
        widen, deepen = conv_norm_relu(outer, inner, kernel), conv_norm_relu(inner, inner, kernel)
        super().__init__(*widen, *deepen, conv(inner, outer, 1))

    def forward(self, features: Tensor) -> Tensor:
        """Return the input plus the block's output, in the input's shape."""
        return features + super().forward(features)


class Predictor(nn.Sequential):
    """A residual network from a compressed or original window to two logits."""

    def __init__(
        self, channels: int, stem: int, hidden: int, stem_kernel: int = 7, block_kernel: int = 3
    ) -> None:
        pool = nn.MaxPool2d((1, 3), (1, 2), (0, 1))
        stages: dict[str, nn.Module] = {
            "stem": nn.Sequential(*conv_norm_relu(channels, stem, stem_kernel, 2), pool),
            **{
                f"block{i}": Residual(stem, 2 * i * stem, block_kernel)
                for i in range(1, BLOCKS + 1)
            },
            "head": nn.Sequential(
                nn.AdaptiveAvgPool2d(1),
                nn.Flatten(),
                nn.Linear(stem, hidden),
                nn.LeakyReLU(),
                nn.Linear(hidden, 2),
            ),
        }
        super().__init__(OrderedDict(stages))

    def forward(self, compressed: Tensor) -> Tensor:
        """Return the logits (batch, 2) of a code (batch, channels, time)."""
        return super().forward(as_image(compressed))


class Reconstructor(nn.Sequential):
    """A network that upsamples a compressed window to its full length (the paper's equation 7).

    It has a block for each doubling of the length, and one that reaches the full length.
    """

    def __init__(self, channels: int, compressed: int, samples: int, width: int) -> None:
        doublings = int(math.log2(samples / compressed))
        lengths = [compressed * 2**i for i in range(doublings + 1)] + [samples]
        widths = [channels] + [width * 2**i for i in range(doublings + 1)]
        stages: dict[str, nn.Module] = {}
        for i in range(doublings + 1):
            upsample = nn.Upsample((1, lengths[i + 1]), mode="bilinear")
            stages[f"block{i + 1}"] = nn.Sequential(
                upsample if lengths[i + 1] > lengths[i] else nn.Identity(),
                *conv_norm_relu(widths[i], widths[i + 1]),
            )
        stages["bottleneck"] = nn.Sequential(conv(widths[-1], channels, 1))
        super().__init__(OrderedDict(stages))

    def forward(self, compressed: Tensor) -> Tensor:
        """Expand a code (batch, channels, M) to windows (batch, channels, samples)."""
        return super().forward(as_image(compressed)).squeeze(2)

    def silence(self) -> None:
        """Make the output zero until training changes it."""
        for weight in self.get_submodule("bottleneck").parameters():
            nn.init.zeros_(weight)


class Shortcut(nn.Module):
    """The best linear decoder of the code, to which the reconstructor then only adds.

    It is solved for and not trained, so only the training signal's `autocovariance` is stored.
    `trust` is the share of the reconstructor's output that is added.
    """

    autocovariance: Tensor
    trust: Tensor

    def __init__(self, samples: int) -> None:
        super().__init__()
        self.register_buffer("autocovariance", torch.eye(1, samples)[0])
        self.register_buffer("trust", torch.ones(()))
        self.decoder: Tensor | None = None

    def forward(self, compressed: Tensor, compress: Compress) -> Tensor:
        """Decode linearly a code (batch, channels, M) that `compress` made, to full length."""
        if not compress.kind:
            return compressed
        with torch.autocast(compressed.device.type, enabled=False):
            if self.decoder is None:
                matrix = compress.matrix().detach() * compress.gain
                self.decoder = linear_decoder(matrix, self.autocovariance)
            return compressed.float() @ self.decoder


def classification_losses(logits: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
    """Return the mean cross-entropy and the share of wrong answers, from logits (batch, 2)."""
    return cross_entropy(logits.float(), labels), (logits.argmax(1) != labels).float().mean()


class Joint(Network):
    """The whole of C²SP-Net: compression, prediction and, if `weight` (λ) > 0, reconstruction."""

    def __init__(
        self,
        channels: int,
        compress: Compress,
        predictor: Predictor,
        reconstructor: Reconstructor | None,
        weight: float,
        shortcut: Shortcut | None = None,
    ) -> None:
        super().__init__()
        self.standardise, self.compress = Standardise(channels), compress
        self.predictor, self.reconstructor, self.weight = predictor, reconstructor, weight
        self.shortcut = shortcut

    def forward(self, windows: Tensor) -> Tensor:
        """Return the logits (batch, 2) of windows (batch, channels, samples) in µV."""
        return self.predictor(self.compress(self.standardise(windows)))

    def losses(self, prepared: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
        original = self.standardise(prepared)
        compressed = self.compress(original)
        loss, wrong = classification_losses(self.predictor(compressed), labels)
        if self.reconstructor is not None:
            loss = loss + self.weight * mse_loss(self.reconstruct(compressed), original)
        return loss, wrong

    def reconstruct(self, compressed: Tensor) -> Tensor:
        """Restore standardised windows (batch, channels, samples) from compressed ones."""
        assert self.reconstructor is not None
        rebuilt = self.reconstructor(compressed).float()
        if self.shortcut:
            return self.shortcut(compressed, self.compress) + self.shortcut.trust * rebuilt
        return rebuilt

    def fit_of_correction(self, windows: Tensor) -> Tensor:
        """Return the two terms of the least-squares weight of the reconstructor, (batch, 2).

        With c its output and e the linear decoder's error, they are each window's mean of c·e and
        of c².
        """
        assert self.reconstructor is not None and self.shortcut
        original = self.standardise(windows)
        compressed = self.compress(original)
        missed = original - self.shortcut(compressed, self.compress)
        correction = self.reconstructor(compressed)
        return torch.stack([(correction * x).mean((1, 2)) for x in (missed, correction)], 1)

    def settle(self) -> None:
        if self.shortcut:
            self.shortcut.decoder = None

    def constrain(self) -> None:
        self.compress.constrain()
