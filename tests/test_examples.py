"""The scripts in examples/, run as their docstrings say."""

import re
import subprocess
import sys

import pytest
from edf_files import write_edf
from helpers import HOME, planned_rules, read_tsv, snakemake

from forewave.sources.simulator import Simulator

pytestmark = pytest.mark.slow

SEARCH = {"folds": 2, "n_clusters": [4], "lengths": [60]}
CONFIG = {
    "c2spnet": {"patients": None},
    "simulator": {"patients": [{"name": "sim-a", "waveform": 20}], "channels": 2},
    "evaluation": {"splits": ["unseen"], "max_folds": 2, "compare": {"line_length": "mine.py"}},
    "waveforms": {"search": SEARCH, "held_out_search": SEARCH}
    | {"protocol": {"target_segments": 40, "interictal_segments": 40}},
}
SCORES = "results/demo/waveforms/scores.tsv"


def example(folder, name, *arguments):
    command = [sys.executable, HOME / "examples" / name, *arguments]
    return subprocess.check_output(command, cwd=folder, text=True)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    run = tmp_path_factory.mktemp("run")
    (run / "mine.py").write_bytes((HOME / "examples/own_model.py").read_bytes())
    snakemake(run, SCORES, "waveforms_unseen", config=CONFIG)
    return run


def test_an_own_model_is_scored_beside_ours(run):
    mcc = read_tsv(run / SCORES).query("model == 'line_length' and metric == 'mcc'")
    assert sorted(mcc.split) == ["paper", "unseen"]
    assert mcc.value.min() > 0.7
    assert "line_length" in set(read_tsv(run / "results/demo/waveforms/unseen.tsv").method)
    warned = read_tsv(run / SCORES).query("model == 'line_length' and metric == 'seizures_warned'")
    assert warned.value.tolist() == [5]


def test_editing_it_refits_it_alone_and_a_mistake_is_named(run):
    (run / "mine.py").write_text("model = 1")
    rules = planned_rules(snakemake(run, SCORES, "-n", config=CONFIG))
    assert rules == {"fit_own_line_length", "stream", "test_chance", "score", "export_scores"}
    assert "must define make_model" in snakemake(run, SCORES, config=CONFIG, ok=False)


def test_the_pipeline_finds_the_planted_waveform_on_unseen_seizures(run):
    segments = "results/demo/waveforms/patients/sim-a/segments.parquet"
    output = example(run, "sklearn_pipeline.py", segments)
    assert float(re.search(r"unseen seizures: MCC (\S+)", output)[1]) > 0.7


@pytest.mark.parametrize("arguments", [(), ("a.edf", "B")])
def test_waveforms_are_learned_from_a_raw(tmp_path, arguments):
    write_edf(tmp_path / "a.edf", Simulator(channels=2).timeline().read(0, 0, 30_000), 500, "AB")
    example(tmp_path, "waveforms_from_mne.py", *arguments)
    assert (tmp_path / "waveforms.png").read_bytes().startswith(b"\x89PNG")
