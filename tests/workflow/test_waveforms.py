"""The waveform study, end to end."""

import numpy as np
import pytest
from helpers import planned_rules, read_tsv, snakemake

from forewave.sources.simulator import planted_waveform
from forewave.storage import load_arrays

CONFIG = {
    "c2spnet": {"patients": None},
    "simulator": {"patients": [{"name": "sim-planted", "waveform": 20}]},
    "waveforms": {
        "search": {"n_clusters": [8, 5000], "lengths": [120]},
        "held_out_search": {"n_clusters": [8]},
    },
}


def test_the_study_finds_what_was_planted_and_redoes_only_what_changed(tmp_path):
    output = snakemake(tmp_path, "waveforms", config=CONFIG)
    study = tmp_path / "results/demo/waveforms"
    assert "Results are in" in output
    assert "recordings=FOLDER" in output
    assert "too few for k = 5000" in output

    scores = read_tsv(study / "scores.tsv")
    assert " ".join(scores) == "study patient model setting split metric value low high basis"
    assert (
        scores.query("metric == 'mcc'").groupby(["model", "split"]).value.min().gt(0.7).sum() == 9
    )
    alarms = read_tsv(study / "alarms.tsv").query("split == 'unseen'")
    assert alarms.seizures_warned.tolist() == [5, 5, 5]
    assert read_tsv(study / "markers.tsv").query("rank == 1").seizures_with_rise.tolist() == [5]
    for number in range(1, 6):
        assert set(read_tsv(study / f"table{number}.tsv").iloc[:, -1]) == {"simulated"}
        assert "Simulated" in (study / f"table{number}.tex").read_text()
    assert read_tsv(study / "signal.tsv").share.sum() == pytest.approx(1)

    ranking, _ = load_arrays(study / "patients/sim-planted/paper/ranking.safetensors")
    top = ranking["codebooks"].reshape(16, -1)[ranking["chi_squared"].argmax()]
    truth = planted_waveform(512)
    assert np.correlate(top, truth, "full").max() > 0.9 * np.linalg.norm(top) * np.linalg.norm(
        truth
    )

    assert "Nothing to be done" in snakemake(tmp_path, "waveforms", config=CONFIG)
    before = (study / "table3.tsv").read_text()
    (study / "table3.tsv").unlink()
    rebuilt = snakemake(tmp_path, "waveforms_table3", config=CONFIG)
    assert planned_rules(rebuilt) == {"table", "waveforms_table3"}
    assert (study / "table3.tsv").read_text() == before

    changed = CONFIG | {"waveforms": CONFIG["waveforms"] | {"classifiers": {"C": [3]}}}
    rules = planned_rules(snakemake(tmp_path, "waveforms", "-n", config=changed))
    assert "classify" in rules
    assert not rules & {"plan", "clean", "select_band", "learn_codebooks"}


def test_a_misspelt_key_stops_the_run_before_any_job(tmp_path):
    assert "`recordings`" in snakemake(tmp_path, "--config", "recording=x", ok=False)
    assert not (tmp_path / "results").exists()
