"""The job that writes the page, from what the other jobs stored."""

import base64
import platform
from importlib import metadata
from io import BytesIO
from pathlib import Path
from typing import TypedDict

import yaml
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import rc_context
from matplotlib.figure import Figure

from forewave.files import File, write_text
from forewave.methods import CLOCK, OWN
from forewave.methods.predictions import join_predictions
from forewave.page import findings
from forewave.page.patient import overview
from forewave.preprocessing.accounting import seizure_account, signal_account
from forewave.preprocessing.metadata import load_outcomes
from forewave.preprocessing.quality import Quality
from forewave.presentation import export
from forewave.presentation.catalogue import items_of
from forewave.presentation.context import CAVEATS
from forewave.presentation.published import papers
from forewave.presentation.score_rows import load_scores
from forewave.presentation.style import RC, add_caveat, notice, save_figure
from forewave.presentation.table import Table
from forewave.settings import Basis, Config
from forewave.sources import source_named
from forewave.sources.archives import bonn
from forewave.storage import FORMAT_VERSION, load_present, read_meta, skip_reason, skip_reasons

PACKAGES = ("forewave", "snakemake", "numpy", "scipy", "scikit-learn", "numba", "soxr", "torch")
Files = dict[str, list[File]]


class StudyFiles(TypedDict):
    """`target` is the state that is told from interictal. `stored` is relative to the page."""

    source: str
    basis: Basis
    target: str | None
    traits: list[str]
    stored: dict[str, list[str]]


def page(
    html: File, pdf: File, png: File, studies: dict[str, StudyFiles], settings: Config, command: str
) -> None:
    """`command` is what the user would type for a `{target}`."""
    folder = Path(html).parent
    threshold = settings["evaluation"]["alarm_threshold"]
    stored: dict[str, Files] = {
        name: {key: [folder / file for file in files] for key, files in study["stored"].items()}
        for name, study in studies.items()
    }
    scores = {name: load_scores(files["scores"][0]) for name, files in stored.items()}
    caveats = list(dict.fromkeys(filter(None, (CAVEATS[s["basis"]] for s in studies.values()))))
    with rc_context(RC):
        scored = {name: frame for name, (frame, _) in scores.items() if len(frame)}
        summary = findings.summary(scored) if scored else notice("No study has a score.")
        add_caveat(summary, " ".join(caveats))
        save_figure(summary, pdf, png)
        sections = [
            {
                "name": name,
                "title": findings.TITLES[name],
                "citation": papers()[name]["citation"],
                "data": _data_title(study["source"]),
                "basis": study["basis"],
                "target": study["target"],
                "findings": findings.sentences(name, scores[name][0]),
                "missing": scores[name][1],
                "exhibits": _exhibits(name, study["traits"], folder / name),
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


def _data_title(source: str) -> str:
    return bonn.TITLE if source == "bonn" else source_named(source).title


def _exhibits(study: str, traits: list[str], folder: Path) -> list[dict[str, object]]:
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
        for item in items_of(study, traits)
        if not item.skipped_file(folder).exists()
    ]


def _narrow(png: Path) -> bool:
    """Whether a figure is one column wide, by the width in its header."""
    return int.from_bytes(png.read_bytes()[16:20]) < 1500


def _patients(stored: Files, caveat: str, threshold: float) -> list[dict[str, object]]:
    patients = []
    for outcomes, quality in zip(
        stored.get("outcomes", []), stored.get("quality", []), strict=True
    ):
        if skip_reason(outcomes):  # there is no signal to show, and the findings say why
            continue
        plan, meta = load_outcomes(outcomes)
        tested = [
            path for path in stored["risk"] if Path(path).is_relative_to(Path(outcomes).parent)
        ]
        risk = None if all(map(skip_reason, tested)) else join_predictions(tested)
        figure = overview(plan, meta, Quality.load(quality), risk, threshold)
        add_caveat(figure, caveat)
        seizures = {"seizure": "Seizure", "onset_s": "Onset (s)", "used": "Used"}
        seizures |= {"segments_used": "Segments", "reason": "Why not"}
        signal = {"state": "State", "fate": "Fate", "minutes": "Minutes", "percent": "%"}
        account = signal_account(plan, meta).assign(
            minutes=lambda x: x.seconds / 60, percent=lambda x: 100 * x.share
        )
        models = [
            path for path in stored["models"] if Path(path).stem == Path(outcomes).parent.name
        ]
        if not meta["origin"]:  # the clock could not place a new recording
            models = [path for path in models if Path(path).parent.name != CLOCK]
        commands = [_predict_command(model) for model in models if not skip_reason(model)]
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
                "commands": commands,
                "not_exported": skip_reasons(models) if commands else [],
                "image": _drawn(figure),
                "tables": list(map(export.html, tables)),
            }
        )
    return patients


def _predict_command(model: File) -> str:
    command = f"forewave predict {model} RECORDING"
    meta = read_meta(model)
    if meta["setting"] == OWN:
        command += f" --config evaluation.compare.{meta['model']}=FILE"
    return command


def _checksums(stored: Files) -> dict[str, str]:
    files = stored.get("quality") or stored["clips"]
    return {k: v for meta in load_present(read_meta, files) for k, v in meta["checksums"].items()}


def _drawn(figure: Figure) -> str:
    figure.savefig(buffer := BytesIO(), format="png", dpi=200)
    return _embedded(buffer.getvalue())


def _embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
