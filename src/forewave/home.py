"""Locates the workflow, presets and profiles: in the package if installed, or in the checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
HOME = _PACKAGE / "project" if (_PACKAGE / "project").is_dir() else _PACKAGE.parents[1]
PRESETS = {
    name: f"config/{'config' if name == 'demo' else name}.yaml"
    for name in ("demo", "laptop", "paper", "detection", "benchmark")
}
PROFILES = ("slurm", "cluster-generic")


def home_of(rules: str) -> Path:
    """Return the project folder that holds a folder of Snakemake `rules`.

    For rules that were imported by URL, return the package's own, `HOME`.
    """
    return Path(rules).resolve().parents[1] if Path(rules).is_dir() else HOME
