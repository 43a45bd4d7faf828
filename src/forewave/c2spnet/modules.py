"""The layers of C²SP-Net. Signals are (batch, channels, time)."""

import math
from collections import OrderedDict

from torch import Tensor, nn
from torch.nn.functional import cross_entropy, mse_loss

from forewave.c2spnet.compression import Compress, Standardise
from forewave.networks.convolution import as_image, conv
from forewave.networks.network import Network

BLOCKS = 4


def conv_norm_relu(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> list[nn.Module]:
    convolution = conv(inputs, outputs, size, stride, bias=False)  # the norm has the bias
    return [convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)]


class Residual(nn.Sequential):
    """Equations 3 and 4: two convolutions, and a bottleneck back to the width of the shortcut."""

    def __init__(self, outer: int, inner: int) -> None:
        widen, deepen = conv_norm_relu(outer, inner), conv_norm_relu(inner, inner)
        super().__init__(*widen, *deepen, conv(inner, outer, 1))

    def forward(self, features: Tensor) -> Tensor:
        return features + super().forward(features)


class Predictor(nn.Sequential):
    """A residual network from a compressed or original window to two logits."""

    def __init__(self, channels: int, stem: int, hidden: int) -> None:
        pool = nn.MaxPool2d((1, 3), (1, 2), (0, 1))
        stages: dict[str, nn.Module] = {
            "stem": nn.Sequential(*conv_norm_relu(channels, stem, 7, 2), pool),
            **{f"block{i}": Residual(stem, 2 * i * stem) for i in range(1, BLOCKS + 1)},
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
        return super().forward(as_image(compressed))


class Reconstructor(nn.Sequential):
    """Equation 7: a block for each doubling of the length, and one that reaches the full length."""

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
        return super().forward(as_image(compressed)).squeeze(2)


def classification_losses(logits: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
    return cross_entropy(logits.float(), labels), (logits.argmax(1) != labels).float().mean()


class Joint(Network):
    """Compression, prediction and, if its loss has any `weight` (λ), reconstruction."""

    def __init__(
        self,
        channels: int,
        compress: Compress,
        predictor: Predictor,
        reconstructor: Reconstructor | None,
        weight: float,
    ) -> None:
        super().__init__()
        self.standardise, self.compress = Standardise(channels), compress
        self.predictor, self.reconstructor, self.weight = predictor, reconstructor, weight

    def forward(self, windows: Tensor) -> Tensor:
        return self.predictor(self.compress(self.standardise(windows)))

    def losses(self, prepared: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
        original = self.standardise(prepared)
        compressed = self.compress(original)
        loss, wrong = classification_losses(self.predictor(compressed), labels)
        if self.reconstructor is not None:
            loss = loss + self.weight * mse_loss(self.reconstructor(compressed).float(), original)
        return loss, wrong

    def constrain(self) -> None:
        self.compress.constrain()
