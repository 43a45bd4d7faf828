"""The job that writes the page, from what the other jobs stored."""

import base64
import platform
from importlib import metadata
from io import BytesIO
from pathlib import Path
from typing import Any

import yaml
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import rc_context
from matplotlib.figure import Figure

from forewave.files import File, write_text
from forewave.page import findings
from forewave.page.patient import overview
from forewave.preprocessing.accounting import seizure_account, signal_account
from forewave.presentation import export
from forewave.presentation.catalogue import ITEMS
from forewave.presentation.context import CAVEATS
from forewave.presentation.published import papers
from forewave.presentation.style import RC, add_caveat, save_figure
from forewave.presentation.table import Table
from forewave.sources import SOURCES
from forewave.storage import (
    FORMAT_VERSION,
    join_frames,
    load_arrays,
    load_frame,
    read_meta,
    skip_reason,
)

PACKAGES = ("forewave", "snakemake", "numpy", "scipy", "scikit-learn", "numba", "soxr", "torch")
DATA = {name: words for name, (_, words) in SOURCES.items()}
DATA["bonn"] = "the Bonn EEG set (Andrzejak et al., 2001)"


def page(
    html: File,
    pdf: File,
    png: File,
    studies: dict[str, dict[str, Any]],
    settings: dict[str, Any],
    command: str,
) -> None:
    """`studies` has each one's `source`, `basis` and `stored` files, relative to the page.

    `command` is what the user would type for a `{target}`.
    """
    folder, threshold = Path(html).parent, settings["evaluation"]["alarm_threshold"]
    stored: dict[str, dict[str, list[File]]] = {
        name: {key: [folder / file for file in files] for key, files in study["stored"].items()}
        for name, study in studies.items()
    }
    scores = {name: load_frame(own["scores"][0]) for name, own in stored.items()}
    caveats = list(dict.fromkeys(filter(None, (CAVEATS[s["basis"]] for s in studies.values()))))
    with rc_context(RC):
        summary = findings.summary({name: frame for name, (frame, _) in scores.items()})
        add_caveat(summary, " ".join(caveats))
        save_figure(summary, pdf, png)
        sections = [
            {
                "name": name,
                "title": findings.TITLES[name],
                "citation": papers()[name]["citation"],
                "data": DATA[study["source"]],
                "basis": study["basis"],
                "target": settings[name].get("protocol", {}).get("target"),
                "findings": findings.sentences(name, scores[name][0]),
                "missing": scores[name][1]["missing"],
                "exhibits": _exhibits(name, folder / name),
                "patients": _patients(stored[name], CAVEATS[study["basis"]], threshold),
                "checksums": _checksums(stored[name]),
            }
            for name, study in studies.items()
        ]
    loader = PackageLoader("forewave.page", ".")
    template = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    text = template.get_template("page.html").render(
        name=settings["name"],
        caveats=caveats,
        summary=_embedded(Path(png).read_bytes()),
        studies=sections,
        command=command,
        seed=settings["seed"],
        settings=yaml.safe_dump(
            settings, sort_keys=False, default_flow_style=None, allow_unicode=True
        ),
        versions={"python": platform.python_version()} | {p: metadata.version(p) for p in PACKAGES},
        format_version=FORMAT_VERSION,
    )
    write_text(html, text)


def _exhibits(study: str, folder: Path) -> list[dict[str, Any]]:
    return [
        {"target": item.target, "title": item.title, "number": item.number}
        | (
            {"table": (folder / f"{item.name}.html").read_text(encoding="utf-8")}
            if item.is_table
            else {
                "image": _embedded((folder / f"{item.name}.png").read_bytes()),
                "narrow": _narrow(folder / f"{item.name}.png"),
            }
        )
        for item in ITEMS.values()
        if item.study == study
    ]


def _narrow(png: Path) -> bool:
    """Whether a figure is one column wide, by the width in its header."""
    return int.from_bytes(png.read_bytes()[16:20]) < 1500


def _patients(stored: dict[str, list[File]], caveat: str, threshold: float) -> list[dict[str, Any]]:
    patients = []
    files = (stored.get(name, []) for name in ("outcomes", "quality", "models"))
    for outcomes, quality, model in zip(*files, strict=True):
        plan, meta = load_frame(outcomes)
        own = [path for path in stored["risk"] if Path(path).is_relative_to(Path(outcomes).parent)]
        risk = join_frames(own) if not all(map(skip_reason, own)) else None
        figure = overview(plan, meta, load_arrays(quality)[0], risk, threshold)
        add_caveat(figure, caveat)
        seizures = {"seizure": "Seizure", "onset_s": "Onset (s)", "used": "Used"}
        seizures |= {"segments_used": "Segments", "reason": "Why not"}
        signal = {"state": "State", "fate": "Fate", "minutes": "Minutes", "percent": "%"}
        account = signal_account(plan, meta).assign(
            minutes=lambda x: x.seconds / 60, percent=lambda x: 100 * x.share
        )
        tables = [
            Table(seizure_account(plan, meta), seizures, decimals=0),
            Table(account, signal, decimals=1),
        ]
        patients.append(
            {
                "name": meta["patient"],
                "channels": len(meta["channels"]),
                "hours": sum(recording["duration_s"] for recording in meta["recordings"]) / 3600,
                "seizures": len(meta["seizures"]),
                "notes": meta["notes"],
                "model": "" if skip_reason(model) else model,
                "image": _drawn(figure),
                "tables": list(map(export.html, tables)),
            }
        )
    return patients


def _checksums(stored: dict[str, list[File]]) -> dict[str, str]:
    files = stored.get("quality") or stored["clips"]
    return {name: sha256 for path in files for name, sha256 in read_meta(path)["checksums"].items()}


def _drawn(figure: Figure) -> str:
    figure.savefig(buffer := BytesIO(), format="png", dpi=200)
    return _embedded(buffer.getvalue())


def _embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
