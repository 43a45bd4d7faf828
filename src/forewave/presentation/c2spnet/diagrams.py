"""Redraws Figures 1, 2 and 5 of the C²SP-Net paper. The last follows the protocol's settings."""

from matplotlib.figure import Figure

from forewave.presentation.c2spnet import Study
from forewave.presentation.diagram import Box, Diagram
from forewave.presentation.style import BLUE, GREEN, GREY, ORANGE, PAGE_IN, PURPLE, VERMILION


def systems(study: Study) -> Figure:
    """Draw Figure 1: a block diagram of a warning system, without and with compression."""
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


def framework(study: Study) -> Figure:
    """Draw Figure 2: a block diagram of C²SP-Net in training and in use."""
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


def states(study: Study) -> Figure:
    """Draw Figure 5: the states around a seizure, with the lengths that the protocol sets."""
    protocol = study.settings["protocol"]
    before = protocol["interictal_before_s"]
    spans: list[tuple[str, float | None, float, str]] = [("Interictal", None, 1.2, BLUE)]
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

    diagram = Diagram(PAGE_IN, 1.35)
    left = 0.05
    scale = (PAGE_IN - 0.1) / sum(width for _, _, width, _ in spans)
    for i, (name, seconds, width, colour) in enumerate(spans):
        box = Box(left + scale * width / 2, 0.7, scale * width, 0.5)
        diagram.box(box, name if seconds is None else f"{name}\n{seconds / 60:.3g} min", colour)
        if i == onset:
            diagram.arrow((left, 1.17), (left, 0.95))
            diagram.text(left, 1.26, "Onset")
        left += box.width
    diagram.arrow((0.05, 0.33), (left, 0.33))
    length = protocol["length_s"]
    step = protocol["step_s"] or protocol["length_s"]
    windows = f"Windows are {length:g} s long, and {study.target} ones start every {step:g} s."
    diagram.text(PAGE_IN / 2, 0.16, f"Time, not to scale. {windows}")
    return diagram.figure
