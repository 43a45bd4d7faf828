"""Fills a template, so that the result opens offline as one file and names no private path."""

import base64
import gzip
import re
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from io import BytesIO
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import escape
from PIL import Image

from forewave.storage import FORMAT_VERSION

WIDEST = 1500
"""Pixels, which is sharp at the page's width on most screens."""


def render(template: str, private: Iterable[str] = (), **values: Any) -> str:
    """Any of the `private` folders, the working one and the home folder are replaced by FOLDER."""
    environment = Environment(
        loader=PackageLoader("forewave.presentation.page", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made = environment.get_template(template)
    text = made.render(format_version=FORMAT_VERSION, plotly=_plotly, **values)
    places = {Path.cwd(), Path.home(), *(Path(place).expanduser().resolve() for place in private)}
    for place in sorted((str(x) for x in places if x != x.parent), key=len, reverse=True):
        # The letters before and after keep it from matching by chance within an embedded image.
        text = re.sub(rf"(?<![\w+/]){re.escape(str(escape(place)))}(?![\w+])", "FOLDER", text)
    return text


@cache
def _plotly() -> str:
    """The plotting library, packed to a third of its size."""
    script = files("plotly").joinpath("package_data/plotly.min.js").read_bytes()
    return base64.b64encode(gzip.compress(script, 6, mtime=0)).decode()


def embedded(png: bytes) -> str:
    """An image as an address. With fewer pixels and colours, it is a fifth of its size."""
    image = Image.open(BytesIO(png)).convert("RGB")
    image.thumbnail((WIDEST, image.height))
    image.quantize(128, Image.Quantize.FASTOCTREE).save(buffer := BytesIO(), "png")
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
