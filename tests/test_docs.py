"""The manual against the code."""

import re
import runpy
from functools import reduce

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
            assert reduce(dict.get, name.split("."), defaults(schema)) == default


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(HOME)))
def test_links_lead_somewhere(page):
    for link, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / link if link else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
