"""Rewrites the parts of the docs that follow from the code and from results/."""

import json
import re
import subprocess
import sys
from tempfile import TemporaryDirectory

from api import reference
from build_site import PAGES

from forewave.config.loading import read_schema
from forewave.home import HOME
from forewave.presentation.catalogue import ITEMS
from forewave.presentation.glossary import TERMS

GENERATED = re.compile(r"(<!-- (?:make docs|results/(\S+)) -->).*?(?=<!-- end -->)", re.S)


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


def glossary():
    terms = sorted(TERMS, key=lambda term: term.name.casefold())
    return table(["Term", "Meaning"], *([term.name, term.meaning] for term in terms))


def result(name):
    """A table in results/. Its first line is the command, and any further comment introduces it."""
    _, *lines = (HOME / "results" / name).read_text("utf-8").splitlines()
    lead = "".join(f"{line[2:]}\n\n" for line in lines if line.startswith("# "))
    return lead + table(*(line.split("\t") for line in lines if not line.startswith("# ")))


def results():
    rows = []
    for file in sorted(HOME.glob("results/*.tsv")):
        command = file.read_text("utf-8").splitlines()[0][2:]
        (page,) = (x for x in PAGES if f"<!-- results/{file.name} -->" in x.read_text("utf-8"))
        links = f"[{file.name}]({file.name})", f"[{page.name}](../{page.relative_to(HOME)})"
        rows.append([*links, f"`{command}`"])
    return table(["Table", "Explained in", "Made by"], *rows)


MAKERS = {
    "docs/settings.md": settings,
    "docs/reproducing.md": targets,
    "docs/architecture.md": rule_graph,
    "docs/glossary.md": glossary,
    "docs/api.md": reference,
    "results/README.md": results,
}


def current(page):
    """The page's text as it should be."""

    def filled(mark):
        made = result(mark[2]) if mark[2] else MAKERS[page.relative_to(HOME).as_posix()]()
        return f"{mark[1]}\n\n{made}\n"

    return GENERATED.sub(filled, page.read_text("utf-8"))


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(current(page), "utf-8")
