"""Defines the convolutional autoencoder, and the transformer that turns clips into its features."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
import torch
from sklearn.base import TransformerMixin
from torch import Tensor, nn

from forewave.networks.base import Network, Rows
from forewave.networks.convolution import as_image, conv
from forewave.networks.estimator import NetworkEstimator, as_inputs
from forewave.storage.atomic_files import File

SHRINK, WIDTH = 8, 64  # the convolutions leave 1/8 of the length, in 64 channels


class Centre(nn.Module):
    """Subtract the batch's mean in training, and its running mean after. That only shifts a bias.

    Scaled clips all lie near 0.5, so without this a feature is on or off for all clips at once, and
    one step of a small batch can switch it off for good.
    """

    mean: Tensor

    def __init__(self, features: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(features))

    def forward(self, features: Tensor) -> Tensor:
        """Return the features (batch, features) less their batch mean, or their running mean."""
        if not self.training:
            return features - self.mean
        mean = features.float().mean(0)
        self.mean.lerp_(mean.detach(), 0.1)
        return features - mean


class Autoencoder(Network):
    """A network that encodes clips (batch, samples) as `m` features, and decodes them again.

    Samples past a multiple of 8 are dropped.
    """

    low: Tensor
    span: Tensor

    def __init__(self, samples: int, m: int, loss: str, centre: bool = False) -> None:
        super().__init__()
        if loss not in ("l1", "l2"):
            raise ValueError(f"The loss is l1 or l2, not {loss!r}.")
        self.length, self.loss = samples // SHRINK * SHRINK, loss
        self.register_buffer("low", torch.zeros(samples))
        self.register_buffer("span", torch.ones(samples))
        self.down, self.up = nn.Sequential(), nn.Sequential()
        for widths in pairwise([1, 16, 32, WIDTH]):  # pooling before ReLU is the same, and cheaper
            self.down.extend([conv(*widths, 3), nn.MaxPool2d((1, 2)), nn.ReLU(inplace=True)])
        self.encoder = nn.Linear(WIDTH * self.length // SHRINK, m)
        self.centre = Centre(WIDTH * self.length // SHRINK) if centre else nn.Identity()
        self.decoder = nn.Linear(m, WIDTH * self.length // SHRINK, bias=False)
        for widths in pairwise([WIDTH, 64, 32, 16]):
            self.up.extend([conv(*widths, 3), nn.ReLU(inplace=True), nn.Upsample(None, (1, 2))])
        self.up.append(conv(16, 1, 3))
        for name, weight in self.named_parameters():  # as in Keras, which the authors used
            (nn.init.zeros_ if name.endswith("bias") else nn.init.xavier_uniform_)(weight)

    def prepare(self, windows: Tensor) -> Tensor:
        """Scale clips by the training minimum and range at each position in time."""
        return ((windows - self.low) / self.span)[:, : self.length]

    def encode(self, scaled: Tensor) -> Tensor:
        """Return the features (batch, m) of scaled clips (batch, samples)."""
        maps = self.down(as_image(scaled.unsqueeze(1)))
        return self.encoder(self.centre(maps.permute(0, 2, 3, 1).flatten(1))).relu()

    def decode(self, features: Tensor) -> Tensor:
        """Rebuild scaled clips (batch, samples), between 0 and 1, from features (batch, m)."""
        maps = self.decoder(features).relu().view(len(features), 1, -1, WIDTH).permute(0, 3, 1, 2)
        return self.up(maps).flatten(1).float().sigmoid()

    def losses(self, prepared: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
        errors = (self.decode(self.encode(prepared)) - prepared).abs().mean(1)
        if self.loss == "l2":  # the papers' name for the error relative to each clip's mean
            errors = errors / prepared.mean(1).clamp_min(1e-7)
        return errors.mean(), torch.zeros(())


@dataclass(kw_only=True, repr=False, eq=False)
class AECDNN(TransformerMixin, NetworkEstimator):
    """Turns single-channel clips (clips, samples) into (clips, m) features, without labels.

    `centre` keeps features from dying in small batches. The paper trains without it.
    """

    m: int = 32
    loss: str = "l1"
    centre: bool = False

    epsilon = 1e-7

    def build(self, shape: tuple[int, ...]) -> Network:
        return Autoencoder(shape[0], self.m, self.loss, self.centre)

    def _calibrate(self, network: Any, training: Rows) -> None:
        clips = training[:]
        network.low[:] = torch.from_numpy(clips.min(axis=0))
        network.span[:] = torch.from_numpy(np.where(span := np.ptp(clips, axis=0), span, 1))

    def fit(
        self,
        X: Any,
        y: Any = None,
        validation: np.ndarray | None = None,
        checkpoint: File | None = None,
    ) -> Self:
        """Train the autoencoder to reconstruct clips (clips, samples). `y` is ignored.

        `validation` lists the rows that choose the epoch; by default they are random. Training
        saves its state to `checkpoint`, and resumes from it.
        """
        X = as_inputs(X)
        if len(X.shape) != 2 or X.shape[1] < SHRINK or not np.isfinite(X[:]).all():
            raise ValueError(f"Expected finite clips of shape (clips, samples ≥ 8), not {X.shape}.")
        return self._fit(X, np.zeros(len(X), int), validation, checkpoint)

    def transform(self, X: Any) -> np.ndarray:
        """Return the features (clips, m) of clips (clips, samples)."""
        X, network = self._checked(X), self.network_
        return self._apply(lambda clips: network.encode(network.prepare(clips)), X)
