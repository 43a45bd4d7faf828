"""Draws Figures 3 and 4 of the C²SP-Net paper from the real modules, so that they stay true."""

import torch
from matplotlib.figure import Figure
from torch import nn

from forewave.c2spnet.entries import DIVISORS
from forewave.c2spnet.modules import Predictor, Reconstructor, Residual
from forewave.networks.convolution import as_image
from forewave.presentation.c2spnet import Study
from forewave.presentation.diagram import Box, Diagram
from forewave.presentation.style import BLUE, GREEN, ORANGE, PAGE_IN

CHANNELS = 1  # shown as C, since only the first and last layers depend on it
WORDS = {
    nn.BatchNorm2d: "Batch norm",
    nn.ReLU: "ReLU",
    nn.LeakyReLU: "Leaky ReLU",
    nn.AdaptiveAvgPool2d: "Global average",
    nn.Upsample: "Upsample",
}


def predictor(study: Study) -> Figure:
    """Draw Figure 3: the layers of the prediction network, at the strongest compression."""
    grid = study.settings["search"]
    length = _samples(study) // DIVISORS[-1]
    stem = grid["stem"][0]
    hidden = grid["hidden"][0]
    title = f"Predictor at r = 1/{DIVISORS[-1]}, with {stem} stem filters and {hidden} hidden units"
    title += " (the search's first point)" * (len(grid["stem"]) * len(grid["hidden"]) > 1)
    training = study.settings["training"]
    network = Predictor(CHANNELS, stem, hidden, training["stem_kernel"], training["block_kernel"])
    return _stages(network, length, title)


def reconstructor(study: Study) -> Figure:
    """Draw Figure 4: the layers of the reconstruction network, at the strongest compression."""
    samples = _samples(study)
    width = study.settings["training"]["width"]
    network = Reconstructor(CHANNELS, samples // DIVISORS[-1], samples, width)
    title = f"Reconstructor at r = 1/{DIVISORS[-1]}. Each doubling of r takes one block away"
    if study.settings["training"]["shortcut"]:
        title += ".\nUnlike in the paper, its output is added to the best linear decoder's"
    return _stages(network, samples // DIVISORS[-1], title)


def _samples(study: Study) -> int:
    """Return the number of samples in an uncompressed window."""
    return round(study.settings["protocol"]["length_s"] * study.settings["rate_hz"])


@torch.no_grad()
def _stages(network: nn.Sequential, length: int, title: str) -> Figure:
    """Draw a box of layers for each stage of a network, with the shape that a real pass gives."""
    stages = dict(network.eval().named_children())
    words = {name: list(filter(None, map(describe, s.children()))) for name, s in stages.items()}
    height = 0.155 * max(map(len, words.values())) + 0.15
    pitch = (PAGE_IN - 0.6) / len(stages)
    diagram = Diagram(PAGE_IN, height + 1.05)
    y = 0.3 + height / 2
    diagram.text(PAGE_IN / 2, height + 0.95, title, 8)
    features = as_image(torch.zeros(1, CHANNELS, length))
    boxes = [diagram.box(Box(0.3, y, 0.52, 0.4), f"Input\nC × {length}", BLUE, 6.5)]
    for i, (name, stage) in enumerate(stages.items()):
        features = stage(features)
        box = Box(0.6 + (i + 0.56) * pitch, y, 0.83 * pitch, height)
        colour = GREEN if name.startswith("block") else ORANGE
        boxes.append(diagram.box(box, "\n".join(words[name]), colour, 6.5))
        shape = [_width(features.shape[1]), *map(str, features.shape[3:])]
        diagram.text(box.x, 0.15, " × ".join(shape) if len(shape) > 1 else f"{shape[0]} logits")
        diagram.text(box.x, height + 0.42, name.capitalize().replace("Block", "Block "), 7.5)
        if isinstance(stage, Residual):
            left = box.x - 0.46 * pitch
            right = box.x + 0.47 * pitch
            top = height + 0.58
            diagram.arrow((left, y), (left, top), (right, top), (right, y + 0.05), dashed=True)
            diagram.text(box.x, top + 0.09, "shortcut, added", 6)
    diagram.chain(*boxes)
    return diagram.figure


def describe(layer: nn.Module) -> str:
    """Return a layer's label, such as "Conv 3 → 16", or "" if it only reshapes."""
    if isinstance(layer, nn.Conv2d):
        stride = f" /{layer.stride[1]}" * (layer.stride[1] > 1)
        return f"Conv {layer.kernel_size[1]}{stride} → {_width(layer.out_channels)}"
    if isinstance(layer, nn.MaxPool2d):
        size, step = (torch.tensor(pair).max() for pair in (layer.kernel_size, layer.stride))
        return f"Max-pool {size} /{step}"
    if isinstance(layer, nn.Linear):
        return f"Dense → {layer.out_features}"
    return "" if isinstance(layer, nn.Flatten | nn.Identity) else WORDS[type(layer)]


def _width(channels: int) -> str:
    """Return a number of feature maps as text, or "C" if it stands for the EEG's channels."""
    return "C" if channels == CHANNELS else str(channels)
