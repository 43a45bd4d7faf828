"""Draws boxes and arrows on a canvas measured in inches."""

from itertools import pairwise
from typing import NamedTuple

from matplotlib.colors import to_rgba
from matplotlib.patches import FancyBboxPatch

from forewave.presentation.style import GREY, new_figure

Point = tuple[float, float]


class Box(NamedTuple):
    """A rectangle, given by its centre and its size in inches."""

    x: float
    y: float
    width: float
    height: float

    def side(self, dx: int, dy: int) -> Point:
        """Return the middle of a side: (1, 0) is the right one and (0, 1) the top."""
        return self.x + dx * self.width / 2, self.y + dy * self.height / 2


class Diagram:
    """A figure on which to draw boxes, arrows and text, in inches from the bottom left."""

    def __init__(self, width_in: float, height_in: float) -> None:
        self.figure = new_figure(width_in, height_in + 0.2)
        self.axes = self.figure.add_subplot(xlim=(0, width_in), ylim=(0, height_in))
        self.axes.set_axis_off()

    def text(self, x: float, y: float, text: str, size: float = 7, align: str = "center") -> None:
        """Write text at (x, y), in a font of `size` points."""
        self.axes.text(x, y, text, size=size, ha=align, va="center", linespacing=1.3)

    def box(self, box: Box, text: str, colour: str, size: float = 7) -> Box:
        """Draw a rounded box with text in its middle, and return the box."""
        style = "round,pad=0,rounding_size=0.04"
        patch = FancyBboxPatch(box.side(-1, -1), box.width, box.height, boxstyle=style)
        patch.set(facecolor=to_rgba(colour, 0.18), edgecolor=colour, linewidth=0.8)
        self.axes.add_patch(patch)
        self.text(box.x, box.y, text, size)
        return box

    def arrow(self, *points: Point, dashed: bool = False, width: float = 0.8) -> None:
        """Draw an arrow through `points`, with its head at the last."""
        if len(points) > 2:
            xs, ys = zip(*points[:-1], strict=True)
            self.axes.plot(xs, ys, color=GREY, linewidth=width, linestyle="--" if dashed else "-")
        style = {"arrowstyle": "-|>", "color": GREY, "lw": width, "shrinkA": 0, "shrinkB": 0}
        self.axes.annotate("", points[-1], points[-2], arrowprops=style)

    def chain(self, *boxes: Box) -> None:
        """Draw an arrow from each box's right side to the next one's left."""
        for before, after in pairwise(boxes):
            self.arrow(before.side(1, 0), after.side(-1, 0))
