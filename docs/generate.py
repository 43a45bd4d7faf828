"""Rewrites the parts of the docs that follow from the code. `make docs` runs it."""

import json
import re
import subprocess
import sys
from tempfile import TemporaryDirectory

from forewave.config import read_schema
from forewave.home import HOME
from forewave.presentation.catalogue import ITEMS

GENERATED = re.compile(r"(?<=<!-- make docs -->\n).*?(?=<!-- end -->)", re.S)


def table(*rows):
    rows = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def leaves(schema, prefix="", defaults=None):
    """Each setting's name, schema and default. A list or mapping is followed by its entries'."""
    for key, child in schema["properties"].items():
        default = (defaults or {}).get(key, child.get("default"))
        if "properties" in child:
            yield from leaves(child, f"{prefix}{key}.", default)
            continue
        yield prefix + key, child, default
        for keyword, mark in (("items", "[]"), ("additionalProperties", ".PATIENT")):
            if "properties" in child.get(keyword, {}):
                yield from leaves(child[keyword], f"{prefix}{key}{mark}.")


def settings():
    sections, described = {}, {}
    for name, schema, default in leaves(read_schema(HOME)):
        section, dot, key = name.partition(".")
        if not dot or section == "channels":
            section, key = "Run and data", name
        meaning = schema["description"]
        if options := schema.get("enum") or schema.get("items", {}).get("enum"):
            meaning += f" Choices: {', '.join(f'`{plain(option)}`' for option in options)}."
        # Sections that share a schema, as the two protocols do, are described once.
        if (first := described.setdefault((key.split(".")[-1], meaning), name)) != name:
            meaning = f"As `{first}`."
        sections.setdefault(section, []).append([f"`{key}`", f"`{plain(default)}`", meaning])
    return "\n".join(
        f"## {section}\n\n{table(['Setting', 'Default', 'Meaning'], *rows)}"
        for section, rows in sections.items()
    )


def plain(value):
    return json.dumps(value, ensure_ascii=False).replace('"', "")


def targets():
    rows = []
    for item in ITEMS.values():
        module, function = item.maker.split(":")
        code = f"[`{function}`](../src/forewave/presentation/{module.replace('.', '/')}.py)"
        rows.append([f"`{item.target}`", item.number or "ours", item.title, code])
    return table(["Target", "In the paper", "Shows", "Code"], *rows)


def rule_graph():
    """Snakemake's graph of the rules, less the edges that a longer path implies."""
    command = [sys.executable, "-m", "snakemake", "-s", HOME / "Snakefile", "all", "--rulegraph"]
    command += ["--config", "preset=laptop"]
    with TemporaryDirectory() as folder:
        dot = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', dot))
    edges = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot)}
    implied, reached = set(), edges
    while reached := {(a, c) for a, b in reached for b2, c in edges if b == b2} - implied:
        implied |= reached
    lines = "".join(f"  {a} --> {b}\n" for a, b in sorted(edges - implied))
    return f"```mermaid\nflowchart TD\n{lines}```\n"


PAGES = {"settings.md": settings, "reproducing.md": targets, "architecture.md": rule_graph}


def current(page):
    """The page's text as it should be."""
    text, count = GENERATED.subn(lambda _: PAGES[page](), (HOME / "docs" / page).read_text("utf-8"))
    assert count == 1, f"{page} has lost its marks"
    return text


if __name__ == "__main__":
    for page in PAGES:
        (HOME / "docs" / page).write_text(current(page), "utf-8")
