"""Figures 1 to 5 of the C²SP-Net paper, redrawn. 3 to 5 are read off the modules and settings."""

import torch
from matplotlib.figure import Figure
from torch import nn

from forewave.c2spnet.entries import DIVISORS
from forewave.c2spnet.modules import Predictor, Reconstructor, Residual
from forewave.networks.network import as_image
from forewave.presentation.context import Context
from forewave.presentation.diagram import Box, Diagram
from forewave.presentation.style import BLUE, GREEN, GREY, ORANGE, PAGE_IN, PURPLE, VERMILION

CHANNELS = 1  # shown as C, since only the first and last layers depend on it
WORDS = {
    nn.BatchNorm2d: "Batch norm",
    nn.ReLU: "ReLU",
    nn.LeakyReLU: "Leaky ReLU",
    nn.AdaptiveAvgPool2d: "Global average",
    nn.Upsample: "Linear upsampling",
}


def systems(study: Context) -> Figure:
    diagram = Diagram(PAGE_IN, 2.2)
    rows = [
        (1.55, "(a) Conventional: every sample is sent", None, "N samples", 2.5),
        (0.45, "(b) Compressed in the sensor", "Compression\nz = W x", "M < N samples", 0.8),
    ]
    for y, title, stage, load, width in rows:
        diagram.text(0.05, y + 0.52, title, 8, "left")
        diagram.box(Box(1.75, y, 3.4, 0.72), "", GREY)
        boxes = [diagram.box(Box(0.6, y, 0.9, 0.48), "Electrodes\nx", BLUE)]
        boxes += [diagram.box(Box(1.75, y, 0.9, 0.48), stage, ORANGE)] if stage else []
        boxes += [diagram.box(Box(2.9, y, 0.9, 0.48), "Radio", BLUE)]
        diagram.chain(*boxes)
        task = "Prediction from z" if stage else "Prediction from x"
        processor = diagram.box(Box(5.3, y, 1.2, 0.48), f"Processor\n{task}", GREEN)
        diagram.arrow(boxes[-1].side(1, 0), processor.side(-1, 0), width=width)
        diagram.text(4.05, y + 0.17, load)
        diagram.text(4.05, y - 0.17, "per channel")
        diagram.chain(processor, diagram.box(Box(6.7, y, 0.8, 0.48), "Warning", VERMILION))
    return diagram.figure


def framework(study: Context) -> Figure:
    diagram = Diagram(PAGE_IN, 3.0)
    for y, title, learning in ((2.15, "Training", True), (0.62, "In use", False)):
        diagram.text(0.05, y + 0.55, title, 8.5, "left")
        signal = diagram.box(Box(0.5, y, 0.85, 0.5), "EEG window x\nC × N", BLUE)
        where = "learned" if learning else "on the sensor"
        matrix = diagram.box(Box(1.75, y, 1.1, 0.5), f"Matrix W\n{where}", ORANGE)
        compressed = diagram.box(Box(2.95, y, 0.7, 0.5), "z = W x\nC × M", BLUE)
        diagram.chain(signal, matrix, compressed)
        ends = (
            ["Cross-entropy", "λ × squared error"]
            if learning
            else ["Risk of a seizure", "EEG to read"]
        )
        outputs = []
        for dy, name, end in zip((0.3, -0.3), ("Predictor", "Reconstructor"), ends, strict=True):
            network = diagram.box(Box(4.2, y + dy, 1.0, 0.36), name, GREEN)
            outputs.append(
                diagram.box(Box(5.55, y + dy, 1.15, 0.36), end, PURPLE if learning else BLUE)
            )
            diagram.chain(compressed, network, outputs[-1])
        if learning:
            loss = diagram.box(Box(6.75, y, 0.7, 0.5), "Joint\nloss", PURPLE)
            for output in outputs:
                diagram.chain(output, loss)
            below = y - 0.66
            diagram.arrow(
                loss.side(0, -1),
                (loss.x, below),
                (matrix.x, below),
                matrix.side(0, -1),
                dashed=True,
            )
            diagram.text(4.2, below - 0.12, "One gradient trains the matrix and both networks")
    return diagram.figure


def predictor(study: Context) -> Figure:
    grid, length = study.settings["search"], _samples(study) // DIVISORS[-1]
    stem, hidden = grid["stem"][0], grid["hidden"][0]
    title = f"Predictor at r = 1/{DIVISORS[-1]}, with {stem} stem filters and {hidden} hidden units"
    title += " (the search's first point)" * (len(grid["stem"]) * len(grid["hidden"]) > 1)
    return _stages(Predictor(CHANNELS, stem, hidden), length, title)


def reconstructor(study: Context) -> Figure:
    samples, width = _samples(study), study.settings["training"]["width"]
    network = Reconstructor(CHANNELS, samples // DIVISORS[-1], samples, width)
    title = f"Reconstructor at r = 1/{DIVISORS[-1]}. Each doubling of r takes one block away"
    return _stages(network, samples // DIVISORS[-1], title)


def _samples(study: Context) -> int:
    return round(study.settings["protocol"]["length_s"] * study.settings["rate_hz"])


@torch.no_grad()
def _stages(network: nn.Sequential, length: int, title: str) -> Figure:
    """A column for each stage, listing its layers, with the shape that a real pass gives."""
    stages = dict(network.eval().named_children())
    words = {name: list(filter(None, map(describe, s.children()))) for name, s in stages.items()}
    height, pitch = 0.155 * max(map(len, words.values())) + 0.15, (PAGE_IN - 0.6) / len(stages)
    diagram, y = Diagram(PAGE_IN, height + 1.05), 0.3 + height / 2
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
            left, right, top = box.x - 0.46 * pitch, box.x + 0.47 * pitch, height + 0.58
            diagram.arrow((left, y), (left, top), (right, top), (right, y + 0.05), dashed=True)
            diagram.text(box.x, top + 0.09, "shortcut, added", 6)
    diagram.chain(*boxes)
    return diagram.figure


def describe(layer: nn.Module) -> str:
    """A layer in a few words, or "" if it only reshapes."""
    if isinstance(layer, nn.Conv2d):
        stride = f" /{layer.stride[1]}" * (layer.stride[1] > 1)
        return f"Conv {layer.kernel_size[1]}{stride} → {_width(layer.out_channels)}"
    if isinstance(layer, nn.MaxPool2d):
        size, stride = (torch.tensor(pair).max() for pair in (layer.kernel_size, layer.stride))
        return f"Max-pool {size} /{stride}"
    if isinstance(layer, nn.Linear):
        return f"Dense → {layer.out_features}"
    return "" if isinstance(layer, nn.Flatten | nn.Identity) else WORDS[type(layer)]


def _width(channels: int) -> str:
    return "C" if channels == CHANNELS else str(channels)


def states(study: Context) -> Figure:
    protocol = study.settings["protocol"]
    before = protocol["interictal_before_s"]
    spans = [("Interictal", None, 1.2, BLUE)]
    if study.target == "preictal":
        unused = before - protocol["preictal_s"] - protocol["horizon_s"]
        spans += [("Not used", unused, 0.8, GREY)] * (unused > 0)
        spans += [("Preictal (PIL)", protocol["preictal_s"], 1.7, VERMILION)]
        spans += [("Horizon (SPH)", protocol["horizon_s"], 1.0, ORANGE)]
    else:
        spans += [("Not used", before, 1.0, GREY)]
    onset = len(spans)
    spans += [("Seizure", None, 0.8, PURPLE if study.target == "preictal" else VERMILION)]
    spans += [("Postictal, not used", protocol["interictal_after_s"], 1.4, GREY)]
    spans += [("Interictal", None, 1.0, BLUE)]

    diagram, x = Diagram(PAGE_IN, 1.35), 0.05
    scale = (PAGE_IN - 0.1) / sum(width for _, _, width, _ in spans)
    for i, (name, seconds, width, colour) in enumerate(spans):
        box = Box(x + scale * width / 2, 0.7, scale * width, 0.5)
        diagram.box(box, name if seconds is None else f"{name}\n{seconds / 60:.3g} min", colour)
        if i == onset:
            diagram.arrow((x, 1.17), (x, 0.95))
            diagram.text(x, 1.26, "Onset")
        x += box.width
    diagram.arrow((0.05, 0.33), (x, 0.33))
    length, step = protocol["length_s"], protocol["step_s"] or protocol["length_s"]
    windows = f"Windows are {length:g} s long, and {study.target} ones start every {step:g} s."
    diagram.text(PAGE_IN / 2, 0.16, f"Time, not to scale. {windows}")
    return diagram.figure
