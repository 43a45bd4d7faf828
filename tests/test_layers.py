"""Data flows one way: a part of the package imports only from those before it."""

import ast

import pytest
from helpers import HOME

ORDER = [
    "__init__ errors files home progress schema settings storage bands metrics fitted",
    "benchmark glossary scheduler warm job",
    "sources",
    "preprocessing",
    "splits",
    "networks",
    "waveforms c2spnet",
    "autoencoder",
    "methods",
    "config private",
    "evaluation",
    "models",
    "presentation",
    "page",
    "studies",
    "run",
    "cost",
    "commands",
    "__main__",
]
LEVELS = {part: level for level, parts in enumerate(ORDER) for part in parts.split()}
PACKAGE = HOME / "src/forewave"


def imported_parts(code):
    """The parts of the package that `code` imports, at its top or within a function."""
    for node in ast.walk(ast.parse(code)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "A relative import would escape this check."
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        yield from (name.split(".")[1] for name in names if name.startswith("forewave."))


def imports_against_the_flow(part, code):
    return sorted(other for other in imported_parts(code) if LEVELS[other] > LEVELS[part])


def test_no_part_imports_a_later_one():
    wrong = {}
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if later := imports_against_the_flow(part, path.read_text("utf-8")):
            wrong[str(path.relative_to(PACKAGE))] = later
    assert not wrong


@pytest.mark.parametrize(
    "code",
    [
        "import forewave.models.patient",
        "from forewave import models",
        "def f():\n    from forewave.models import load_model",
    ],
)
def test_an_import_against_the_flow_is_found(code):
    assert imports_against_the_flow("evaluation", code) == ["models"]
