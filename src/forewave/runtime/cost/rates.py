"""Gives the CPU seconds of each kind of work, from its size and a few measured rates.

The rates come from timed jobs on one AMD EPYC. `make benchmark-estimates` checks them.
"""

import math
from statistics import mean
from typing import NamedTuple

from forewave.c2spnet.entries import Entry, rounds
from forewave.config.settings import C2SPNetSettings, CodebookSearch, WaveformSettings
from forewave.methods import Method

JOB_S = 0.9
"""Starting a job, with the light work of one that draws, scores or exports."""
SAMPLE_S = 40e-9
"""Cleaning one sample of one channel, or running a method over it."""
BANK_S = 2.0
"""The part of a wave bank's fit that does not grow with the signal."""
WINDOW_S = 80e-6
"""One window in one start of the k-means."""
STEP_S = 0.008
"""One step of a network's optimiser, without its arithmetic."""
MULTIPLY_S = 1e-10
"""One multiplication in a network, forward and back."""
EPOCHS_PER_PATIENCE = 2.5
"""Training usually stops after this multiple of its patience."""


class Shape(NamedTuple):
    """The size of a (segments, channels, samples) array."""

    segments: float
    channels: int
    samples: int

    @property
    def size(self) -> float:
        """Return the number of values in the array."""
        return math.prod(self)

    def share(self, fraction: float) -> "Shape":
        """Return the size of that share of the segments."""
        return self._replace(segments=self.segments * fraction)


def pass_s(method: Method, data: Shape) -> float:
    """Return the time that a method takes to run over some segments."""
    return (
        0
        if method.takes == "times"
        else SAMPLE_S * data.size * (1 if method.has_waveforms else 0.25)
    )


def classifier_s(method: Method, data: Shape) -> float:
    """Return the time of one fit of a method without a search. Only a wave bank's is notable."""
    return BANK_S + 2 * pass_s(method, data) if method.has_waveforms else 0


def codebooks_s(data: Shape, search: CodebookSearch, settings: WaveformSettings) -> float:
    """Return the time of the waveform search within one fold's training `data`."""
    windows = data.segments * data.samples / (settings["window_s"] * settings["rate_hz"])
    sizes = len(search["n_clusters"]) * len(search["lengths"])
    starts = (search["folds"] + 1) * sizes * settings["kmeans"]["n_init"]
    if search["halving"]:  # each fold tries half as many sizes as the last, from one start
        starts = min(starts, 2 * (sizes + search["folds"] + settings["kmeans"]["n_init"]))
    return starts * WINDOW_S * windows * (windows / 1000) ** 0.25


def network_s(entry: Entry, data: Shape, settings: C2SPNetSettings) -> float:
    """Return the time of the search for one network within one fold's training `data`."""
    grid = settings["search"]
    training = settings["training"]
    candidates = len(grid["learning_rate"]) * len(grid["batch_size"])
    if entry.model == "c2spnet":
        candidates *= len(grid["stem"]) * len(grid["hidden"])
    # The multiplications for each sample of a window, in the matrix, predictor and reconstructor.
    multiplications = data.samples / entry.divisor * (entry.divisor > 1)
    multiplications += 2000 / entry.divisor
    multiplications += (
        bool(entry.weight) * 10 * entry.divisor * training["width"] ** 2 / data.channels * 2
    )
    steps = data.segments / mean(grid["batch_size"])
    epoch_s = STEP_S * steps + MULTIPLY_S * multiplications * data.size
    usual = EPOCHS_PER_PATIENCE * (training["patience"] or math.inf)
    schedule = rounds(candidates, training["epochs"], grid["halving"])
    return epoch_s * sum(count * min(epochs, usual) for count, epochs in schedule)


def encoder_s(clips: Shape, epochs: int, batch_size: int) -> float:
    """Return the time that training one autoencoder takes."""
    return epochs * (STEP_S * math.ceil(clips.segments / batch_size) + 25 * SAMPLE_S * clips.size)
