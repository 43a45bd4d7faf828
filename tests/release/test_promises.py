"""Programs written against release 4885433 still work, and the files that it stored still open.

`write.py` made `results.zip` and `public.json` with that release, and `examples` are its own.
"""

import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn
import yaml
from helpers import HOME, read_tsv, snakemake
from packaging.version import Version
from release.released import public_interface, write_recording

from forewave.commands import main
from forewave.evaluation.steps import score
from forewave.evaluation.streaming import stream
from forewave.methods.predictions import KEYS
from forewave.models import load_model
from forewave.preprocessing.segments import Segments
from forewave.presentation import steps
from forewave.run import Run
from forewave.storage import load_arrays, load_frame, read_meta

HERE = Path(__file__).parent
CONFIG = yaml.safe_load((HERE / "config.yaml").read_bytes())
CONFIG["evaluation"]["compare"]["line_length"] = str(HERE / "examples/own_model.py")
STUDIES = ["waveforms", "c2spnet"]


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with zipfile.ZipFile(HERE / "results.zip") as archive:
        archive.extractall(folder)
    return folder


@pytest.mark.slow
def test_every_public_name_argument_setting_target_and_flag_is_still_there():
    before = json.loads((HERE / "public.json").read_bytes())
    names = {}
    for key in before["arguments"]:
        module, name = key.split(":")
        names.setdefault(module, set()).add(name.split(".")[0])
    now = public_interface(names)
    for kind in ("settings", "targets", "flags"):
        assert len(before[kind]) > 10
        assert not set(before[kind]) - set(now[kind])
    for name, arguments in before["arguments"].items():
        kept = now["arguments"][name].split()[: len(arguments.split())]
        assert kept == arguments.split(), name


def test_every_stored_file_opens(released):
    frames, arrays = (list(released.rglob(f"*.{x}")) for x in ("parquet", "safetensors"))
    assert min(len(frames), len(arrays)) > 20
    assert all(len(load_frame(path)[0]) for path in frames)
    assert all(load_arrays(path)[0] for path in arrays)


@pytest.mark.parametrize("study", STUDIES)
def test_each_folds_model_predicts_what_it_did(released, study):
    patient = released / study / "patients/sim-a"
    segments = Segments(patient / "segments.parquet")
    signals = segments.mapped()
    files = list(patient.rglob("models/*.safetensors"))
    assert len(files) > 10
    for file in files:
        about = read_meta(file)
        before = pd.read_parquet(file.parents[1] / "predictions.parquet")
        for key in [*KEYS, "fold"]:
            before = before[before[key] == about[key]]
        tested = segments.index.start_s.isin(before.start_s)
        now = load_model(file).predict_proba(signals[tested])[:, 1]
        np.testing.assert_allclose(now, before.probability, atol=1e-4, err_msg=file.name)


@pytest.mark.parametrize("study", STUDIES)
def test_predict_gives_what_it_gave_with_an_exported_model(released, tmp_path, study):
    write_recording(tmp_path / "new.edf")
    model = released / study / "models/sim-a.safetensors"
    main(["predict", str(model), str(tmp_path / "new.edf"), "--output", str(tmp_path / "out")])
    folders = tmp_path / "out", released / "predicted" / study
    pd.testing.assert_frame_equal(*(read_tsv(x / "risk.tsv") for x in folders), atol=1e-4)
    # The release raised a new alarm where a warning is now prolonged.
    now, before = (read_tsv(x / "new_events.tsv") for x in folders)
    assert list(now) == list(before)
    assert now.onset.tolist() == before.onset[:1].tolist()
    assert (now.onset + now.duration).tolist() == (before.onset + before.duration)[-1:].tolist()


def test_its_models_stream_and_its_predictions_score_as_they_did(released, tmp_path):
    patient = released / "waveforms/patients/sim-a"
    inputs = patient / "segments.parquet", patient / "outcomes.parquet", []
    models = [patient / "unseen/models", patient / "unseen/band_power/models"]
    source = Run(CONFIG, HOME).studies["waveforms"].patients["sim-a"]
    outputs = [tmp_path / name for name in ("a.parquet", "stream.parquet", "b.safetensors")]
    stream(*inputs, models, *outputs, source, {}, 0)
    predictions = [*patient.glob("[pu]*/**/predictions.parquet"), *patient.glob("*/own_*.parquet")]
    score(predictions, [tmp_path / "stream.parquet"], tmp_path / "scores.parquet", 0.5, 0)
    before, now = (
        pd.read_parquet(folder / "scores.parquet").set_index([*KEYS, "metric"]).sort_index()
        for folder in (released / "waveforms", tmp_path)
    )
    assert "seizures_warned" in before.index.get_level_values("metric")
    now = now.loc[before.index, list(before)]
    pd.testing.assert_series_equal(now.value, before.value)
    # The release's intervals of counts were too narrow.
    counted = ["alarm_sensitivity", "false_alarms_per_hour"]
    pd.testing.assert_frame_equal(*(x.drop(counted, level="metric") for x in (now, before)))


PATIENT = "patients/sim-a"


@pytest.mark.parametrize(
    ("target", "needs"),
    [
        ("waveforms_table3", {"predictions": f"{PATIENT}/paper/predictions.parquet"}),
        ("waveforms_table4", {"search": f"{PATIENT}/paper/search.parquet"}),
        ("waveforms_table5", {"ranking": f"{PATIENT}/paper/ranking.safetensors"}),
        ("waveforms_markers", {"markers": f"{PATIENT}/unseen/markers.safetensors"}),
        ("waveforms_unseen", {"scores": "scores.parquet"}),
        ("c2spnet_unseen", {"scores": "scores.parquet"}),
        ("c2spnet_alarms", {"scores": "scores.parquet"}),
        ("c2spnet_table3", {"joint": f"{PATIENT}/paper/joint/0/predictions.parquet"}),
        ("autoencoder_table2", {"predictions": "steps/paper.predictions.parquet"}),
        ("autoencoder_dead_features", {"features": "steps/m?.features.safetensors"}),
        (
            "autoencoder_comparison",
            {
                "predictions": "steps/paper.predictions.parquet",
                "in_fold": "steps/in_fold.predictions.parquet",
                "baselines": "steps/[rb]*.parquet",
            },
        ),
    ],
)
def test_its_results_make_the_same_tables(released, tmp_path, target, needs):
    study, name = target.split("_", 1)
    files = {need: sorted((released / study).glob(needs[need])) for need in needs}
    files.get("baselines", []).reverse()  # the reductions come first
    outputs = [tmp_path / f"table.{suffix}" for suffix in ("tsv", "md", "tex", "html")]
    steps.table(*outputs, target, Run(CONFIG, HOME).studies[study].context(), **files)
    assert outputs[0].read_text() == (released / study / f"{name}.tsv").read_text()


def example(folder, name, *arguments):
    command = [sys.executable, HERE / "examples" / name, *arguments]
    return subprocess.check_output(command, cwd=folder, text=True)


@pytest.mark.slow
def test_its_examples_run_unchanged(released, tmp_path):
    segments = released / "waveforms" / PATIENT / "segments.parquet"
    assert re.search(
        r"unseen seizures: MCC -?\d", example(tmp_path, "sklearn_pipeline.py", segments)
    )
    example(tmp_path, "waveforms_from_mne.py")
    assert (tmp_path / "waveforms.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_its_config_and_own_model_give_the_same_files_and_scores(released, tmp_path):
    quality = f"results/released/waveforms/{PATIENT}/quality.safetensors"
    snakemake(tmp_path, "waveforms", quality, config=CONFIG)
    study = tmp_path / "results/released/waveforms"
    stored = [path.relative_to(released / "waveforms") for path in released.glob("waveforms/**/*")]
    assert not [path for path in stored if not (study / path).exists()]
    before, now = (
        read_tsv(folder / "scores.tsv").set_index([*KEYS, "metric"])
        for folder in (released / "waveforms", study)
    )
    assert before.index.isin(now.index).all()
    # The release gave interictal time to the wrong held-out folds, so those scores may differ.
    before = before.query("split == 'paper'")
    if Version(sklearn.__version__) < Version("1.9"):  # its forests draw other samples
        before = before.query("setting != 'own'")
    pd.testing.assert_frame_equal(now.loc[before.index], before)
