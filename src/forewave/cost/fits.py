"""The CPU seconds of one fit of each kind, from its size. The rates come from timed jobs."""

import math
from itertools import pairwise, product
from statistics import mean
from typing import NamedTuple

from forewave.c2spnet.entries import Entry, rounds
from forewave.settings import (
    C2SPNetSettings,
    CodebookSearch,
    EncoderTraining,
    NetworkTraining,
    WaveformSettings,
)

MULTIPLY_S = 1 / 30e9  # a multiplication and addition within a convolution or a matrix product
ADAM_S = 3e-9  # for one weight in one step
EPOCHS_PER_PATIENCE = 2.5  # where training usually stops


class Shape(NamedTuple):
    """Of some segments."""

    segments: float
    channels: int
    samples: int

    @property
    def size(self) -> float:
        return math.prod(self)

    def share(self, fraction: float) -> "Shape":
        return self._replace(segments=self.segments * fraction)


def classifier_s(method: str, data: Shape) -> float:
    """A fit of a method that has no search. Any other than the wave bank costs next to nothing."""
    if method == "wave_bank":
        return 0.5 + 3 * min(1, data.size / 1e7) + 100e-9 * data.size
    return 0.02 + 1e-8 * data.segments * data.channels**2


def features_s(method: str, data: Shape) -> float:
    return {"clock": 0, "date": 0, "wave_bank": 40e-9}.get(method, 20e-9) * data.size


def codebooks_s(data: Shape, search: CodebookSearch, settings: WaveformSettings) -> float:
    """The waveform search within one fold's training `data`."""
    windows = data.segments * data.samples / (settings["window_s"] * settings["rate_hz"])
    iterations = (windows / 1000) ** 0.25  # more windows take more iterations to settle
    start_s = 14e-6 * windows * iterations * mean(k**0.5 for k in search["n_clusters"])
    sizes = len(search["n_clusters"]) * len(search["lengths"])
    inner = search["folds"] * sizes
    starts = (inner + sizes) * settings["kmeans"]["n_init"]
    if search["halving"]:
        inner = sum(min(sizes, max(2, sizes / 2**fold)) for fold in range(search["folds"]))
        starts = inner + min(2, sizes) * settings["kmeans"]["n_init"]
    filtering_s = (search["folds"] + 1) * (0.05 + 2e-9 * data.size)
    return starts * (0.02 + start_s) + 0.04 * inner + filtering_s


def network_s(entry: Entry, data: Shape, settings: C2SPNetSettings) -> float:
    """The search for one network within one fold's training `data`."""
    grid = settings["search"]
    training = settings["training"]
    sizes = list(product(grid["stem"], grid["hidden"])) if entry.model == "c2spnet" else [(0, 0)]
    points = list(product(grid["batch_size"], sizes))
    epoch_s = mean(_epoch_s(entry, data, batch, stem, training) for batch, (stem, _) in points)
    usual = EPOCHS_PER_PATIENCE * (training["patience"] or math.inf)
    count = len(points) * len(grid["learning_rate"])
    return sum(
        candidates * (0.1 + min(epochs, usual) * epoch_s)
        for candidates, epochs in rounds(count, training["epochs"], grid["halving"])
    )


def _epoch_s(entry: Entry, data: Shape, batch: int, stem: int, training: NetworkTraining) -> float:
    length = data.samples // entry.divisor
    matrix = length * data.samples * (entry.divisor > 1)
    is_learned = entry.matrix in ("float", "binary")
    window_s = MULTIPLY_S * data.channels * matrix * (1 + is_learned)
    solving_s = 0.0
    if entry.model == "c2spnet":
        layers = length / 2 * data.channels * stem * training["stem_kernel"]
        layers += length / 4 * stem**2 * (140 * training["block_kernel"] + 20)
        layers += length * stem * 500  # normalising and moving the features
        if entry.weight:
            layers += _reconstructor(data, entry.divisor, training["width"])
            if training["shortcut"]:
                window_s += MULTIPLY_S * data.channels * matrix * 3
                solving_s = MULTIPLY_S * 2 * length * matrix
        window_s += 3 * MULTIPLY_S * layers
    else:
        window_s += 200e-9 * data.channels * length
    step_s = 0.012 + ADAM_S * matrix * is_learned
    trained = data.segments * (1 - training["validation_size"])
    validated = data.segments * training["validation_size"]
    return (trained + validated / 3) * window_s + math.ceil(trained / batch) * step_s + solving_s


def _reconstructor(data: Shape, divisor: int, width: int) -> float:
    """Its multiplications for one window."""
    blocks = round(math.log2(divisor)) + 1
    widths = [data.channels, *(width * 2**i for i in range(blocks))]
    return sum(
        min(data.samples, data.samples / divisor * 2 ** (i + 1)) * after * (3 * before + 100)
        for i, (before, after) in enumerate(pairwise(widths))
    )


def encoder_s(clips: Shape, features: int, training: EncoderTraining) -> float:
    steps = math.ceil(clips.segments / training["batch_size"])
    weights = 16 * clips.samples * features
    return training["epochs"] * (1e-6 * clips.size + steps * (0.02 + ADAM_S * weights))
