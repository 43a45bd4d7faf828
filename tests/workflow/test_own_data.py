"""BIDS without a clock through the workflow, and what a change to a folder reruns."""

import re

import numpy as np
import pytest
from edf_files import write_edf
from folders import table
from helpers import read_tsv, snakemake
from sidecars import with_signals

from forewave.storage import read_meta

pytestmark = pytest.mark.slow


def test_without_a_clock_detection_runs_and_prediction_says_what_it_lacks(real_data, tmp_path):
    with_signals(real_data("bids-sidecars") / "ds004100_hup", tmp_path / "hup", rate_hz=64)
    search = {"folds": 2, "n_clusters": [4], "lengths": [30]}
    waveforms = {"search": search, "held_out_search": search, "jobs": 1, "rate_hz": 64}
    config = {"preset": "detection", "recordings": "hup", "waveforms": waveforms}
    config["evaluation"] = {"methods": ["logistic_regression", "band_power", "clock", "date"]}
    snakemake(tmp_path, "results/detection/waveforms/scores.tsv", config=config)
    results = tmp_path / "results/detection/waveforms"
    assert set(read_tsv(results / "scores.tsv").split) == {"paper", "unseen"}
    assert "order is unknown" in (results / "skipped.tsv").read_text()
    output = snakemake(tmp_path, "waveforms_table3", "--config", "recordings=hup", ok=False)
    assert "The distances count within each file" in output


def test_a_change_reruns_that_patient_alone_and_the_folder_is_left_as_it_is(tmp_path, folder):
    time = np.arange(200 * 128) / 128
    signal = np.random.default_rng(0).normal(0, 20, (2, len(time))) + 9 * np.sin(100 * np.pi * time)
    for patient in ("p1", "p2"):
        write_edf(folder / patient / "A.EDF", signal, 128, "AB", patient="02-MAY-1951 Haagse_Harry")
    table(folder, "p1/a,100,30", "p2/a,100,30")
    config = {"preset": "detection", "recordings": str(folder)}
    targets = [f"results/detection/waveforms/patients/p{i}/quality.safetensors" for i in (1, 2)]

    def state():
        return [(path, path.stat().st_mtime_ns) for path in sorted(folder.rglob("*"))]

    def stale():
        output = snakemake(tmp_path, *targets, "-n", "--quiet", "host", config=config)
        return set(re.findall(r"patient=(p\d)", output))

    before = state()
    assert "p1: The spectrum peaks at 50 Hz" in snakemake(tmp_path, *targets, config=config)
    assert state() == before
    assert "50 Hz" in read_meta((tmp_path / targets[0]).with_name("outcomes.parquet"))["notes"][0]
    written = [path for path in tmp_path.glob("[r.]*/**/*") if path.is_file()]
    assert len(written) > 10
    assert not [path for path in written if re.search(b"Haagse|MAY-1951", path.read_bytes())]

    table(folder, "p2/a,101,30", "", "p1/a,100,30")
    assert stale() == {"p2"}
    table(folder, "p1/a,100,30", "p2/a,100,30")
    config["channels"] = {"p2": {"exclude": ["B"]}}
    assert stale() == {"p2"}
    del config["channels"]
    write_edf(folder / "p1/b.edf", signal, 128, "AB", time="12.00.00")
    assert stale() == {"p1"}
