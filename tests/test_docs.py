"""The manual against the code."""

import ast
import re
import runpy
from functools import reduce
from operator import getitem

import pytest
from helpers import HOME

from forewave.config import read_schema
from forewave.schema import defaults

GENERATE = runpy.run_path(str(HOME / "docs/generate.py"))
PAGES = [HOME / "README.md", HOME / "config/README.md", *sorted(HOME.glob("docs/*.md"))]


@pytest.mark.parametrize("page", GENERATE["PAGES"])
def test_what_is_generated_is_up_to_date(page):
    text = (HOME / "docs" / page).read_text("utf-8")
    assert text == GENERATE["current"](page), "Run `make docs`."


def test_every_setting_is_described():
    settings = list(GENERATE["leaves"](read_schema(HOME)))
    assert len(settings) > 100
    assert not [name for name, schema, _ in settings if not schema.get("description")]


def test_the_reference_gives_the_defaults_that_a_run_gets():
    schema = read_schema(HOME)
    for name, _, default in GENERATE["leaves"](schema):
        if "[]" not in name and "PATIENT" not in name:
            assert reduce(getitem, name.split("."), defaults(schema)) == default


def names_in_use():
    """Keys that are looked up, and arguments and attributes that are read.

    A section reaches a function or class as keywords, so a setting that it lacks fails there.
    """
    rules = "".join(path.read_text("utf-8") for path in HOME.glob("workflow/rules/*.smk"))
    names = set(re.findall(r'"(\w+)"', rules))
    for path in HOME.glob("src/**/*.py"):
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
        arguments = {node.arg for node in nodes if isinstance(node, ast.arg)}
        names |= {node.id for node in nodes if isinstance(node, ast.Name)} & arguments
        names |= {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        names |= {node.value for node in nodes if isinstance(node, ast.Constant)}
    return names


def test_every_setting_is_used():
    schema, used = read_schema(HOME), names_in_use()
    schema["properties"]["cleaning"]["properties"]["lowpass_hz"] = {}  # must be found out
    unused = [name for name, *_ in GENERATE["leaves"](schema) if name.split(".")[-1] not in used]
    assert unused == ["cleaning.lowpass_hz"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(HOME)))
def test_links_lead_somewhere(page):
    for link, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / link if link else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
