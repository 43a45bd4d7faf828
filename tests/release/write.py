"""Writes `results.zip` and `public.json` with the Forewave that Python finds, which is a release:

git worktree add ../release 4885433
PYTHONPATH=../release/src python tests/release/write.py
"""

import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE), str(HERE.parent)]

from released import public_interface, write_recording  # noqa: E402

NAMES = {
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


def is_kept(path):
    """Stored steps, models and tables. Of the paper's many networks, a few stand for all."""
    if path.suffix not in (".parquet", ".safetensors", ".npz", ".tsv"):
        return False
    if path.name.endswith(".model.safetensors"):
        return path.name == "m2.model.safetensors"
    if "c2spnet" in path.parts and path.parent.name == "models" and "paper" in path.parts:
        return path.name.startswith(("eegnet_r-1_fold-0", "c2spnet_r-1over16_matrix-binary"))
    return True


with TemporaryDirectory() as name:
    folder = Path(name)
    shutil.copy(HERE / "examples/own_model.py", folder)
    forewave(folder, "run", "--configfile", HERE / "config.yaml")
    results = folder / "results/released"
    write_recording(folder / "new.edf")
    for study in ("waveforms", "c2spnet"):
        model = results / study / "models/sim-a.safetensors"
        forewave(folder, "predict", model, "new.edf", "--output", results / "predicted" / study)
    with zipfile.ZipFile(HERE / "results.zip", "w", zipfile.ZIP_LZMA) as archive:
        for path in filter(is_kept, sorted(results.rglob("*"))):
            archive.write(path, path.relative_to(results))
(HERE / "public.json").write_text(json.dumps(public_interface(NAMES), indent=1) + "\n")
