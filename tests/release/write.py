"""Writes a release's `results.zip` and `public.json`, with that release's own code:

git worktree add ../release 1496713
PYTHONPATH=../release/src python tests/release/write.py 1496713

A new release needs a folder with its `config.yaml` and `examples`, and its lines in `released.py`.
"""

import json
import runpy
import subprocess
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE), str(HERE.parent)]

import released  # noqa: E402

from forewave.home import HOME  # noqa: E402

# The first release had no `docs/api.py` to list its public names.
FIRST_NAMES = {
    "forewave.models": ["PatientModel", "load_model"],
    "forewave.waveforms": [
        "BagOfWaves",
        "BandCSP",
        "ShiftInvariantKMeans",
        "logistic_regression",
        "naive_bayes",
    ],
    "forewave.sources": ["Recording", "Seizure", "Timeline", "list_patients", "open_timeline"],
    "forewave.sources.folder": ["Reading", "Survey", "read_folder"],
    "forewave.sources.archives.ieeg": [
        "credentials",
        "download_headers",
        "download_signal",
        "list_patients",
        "open_timeline",
    ],
    "forewave.sources.simulator": ["Simulator"],
    "forewave.evaluation.held_out": ["BlockedSplit", "ForwardSplit", "UnseenSplit"],
    "forewave.evaluation.splits": ["PaperSplit"],
    "forewave.preprocessing.segments": ["Segments"],
    "forewave.c2spnet.estimators": ["C2SPNet", "EEGNet", "TruongNet", "XuNet", "ZhangNet"],
    "forewave.autoencoder.network": ["AECDNN"],
    "forewave.home": ["HOME"],
}


def forewave(folder, *arguments):
    subprocess.run([sys.executable, "-m", "forewave", *arguments], cwd=folder, check=True)


def is_kept(release, path):
    """Stored steps, models and tables. Of the many large models, a few stand for all."""
    if path.parts[0] == "predicted" and release != released.FIRST:
        return path.suffix in (".tsv", ".json", ".txt")
    if path.suffix not in (".parquet", ".safetensors", ".npz", ".tsv"):
        return False
    if path.name.endswith(".model.safetensors"):
        return path.name == "m2.model.safetensors"
    if "c2spnet" in path.parts and path.parent.name == "models" and "paper" in path.parts:
        return path.name.startswith(("eegnet_r-1_fold-0", "c2spnet_r-1over16_matrix-binary"))
    return release == released.FIRST or not is_repeat(path)


def is_repeat(path):
    """Whether a file is large, and one like it is kept for another patient, study or fold."""
    over_time = path.stem in ("stream", "continuous", "recorded", "view")
    if "sim-b" in path.parts:
        return over_time or path.stem == "segments" or "models" in path.parts
    if path.parts[0] == "c2spnet":
        if "models" not in path.parts:
            return over_time
        is_main = path.parent == Path("c2spnet/models")
        return not (is_main or path.match("unseen/held_out/0/models/*_fold-0.safetensors"))
    if path.match("wave_bank/models/*"):
        return not path.match("unseen/wave_bank/models/fold-0.safetensors")
    return path.match("models/wave_bank/sim-b.safetensors") or path == Path("scores.tsv")


def documented(results):
    """The paths that docs/outputs.md names. It names some folders, but not the files in them."""
    paths = set()
    for file in filter(Path.is_file, results.rglob("*")):
        path = file.relative_to(results)
        if "patients" in path.parts and path.parent.name in ("models", "codebooks"):
            path = path.parent
        is_private = path.name in ("scores.parquet", "clock.parquet", "markers.safetensors")
        if not (is_private or {"logs", "steps"} & set(path.parts)):
            paths.add(path.as_posix())
    return sorted(paths)


def write(release, folder):
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=HOME, text=True)
    if not commit.startswith(release):
        sys.exit(f"Python finds Forewave at {commit[:7]}. Put {release}'s src in PYTHONPATH.")
    released.set_up(release, folder)
    forewave(folder, "run", "--configfile", "config.yaml")
    results = folder / "results/released"
    if release == released.FIRST:
        public = released.public_interface(FIRST_NAMES)
    else:
        names = runpy.run_path(HOME / "docs/api.py")["public_names"]()
        public = released.public_interface(names) | {"paths": documented(results)}
    (HERE / release / "public.json").write_text(json.dumps(public, indent=1) + "\n")

    released.write_recording(folder / "new.edf")
    here = results.relative_to(folder)  # `prediction.json` may name the model's path
    for name, model in released.PREDICTED[release].items():
        forewave(folder, *released.predict_arguments(here / model, here / "predicted" / name))
    with zipfile.ZipFile(HERE / release / "results.zip", "w", zipfile.ZIP_LZMA) as archive:
        for file in sorted(results.rglob("*")):
            if is_kept(release, path := file.relative_to(results)):
                archive.write(file, path)


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1] not in released.RELEASES:
        sys.exit(f"Name one of the releases {', '.join(released.RELEASES)}.")
    with TemporaryDirectory() as name:
        write(sys.argv[1], Path(name))
