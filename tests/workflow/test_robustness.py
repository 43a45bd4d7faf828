"""Killed runs, studies with nothing usable, and the profile for PBS-like clusters."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
from edf_files import write_edf
from folders import table
from helpers import HOME, planned_rules, read_tsv, snakemake

pytestmark = pytest.mark.slow

CONFIG = {
    "c2spnet": {"patients": None},
    "simulator": {"patients": [{"name": "sim-a", "waveform": 3}], "channels": 2},
    "waveforms": {"protocol": {"target_segments": 30, "interictal_segments": 30}}
    | {"search": {"folds": 2, "n_clusters": [4], "lengths": [60]}, "jobs": 2},
}
TABLE = "results/demo/waveforms/table3.tsv"
ORDER = ["plan", "clean", "measure_covariances", "select_band", "learn_codebooks", "classify"]


@contextmanager
def killed_after(folder, sign):
    """Start the run, freeze it once a file that matches `sign` appears, and then kill it."""
    command = [sys.executable, "-m", "snakemake", TABLE, "-s", HOME / "Snakefile", "-c1"]
    command += ["--configfile", "test.yaml"]
    with subprocess.Popen(
        command, cwd=folder, stderr=subprocess.DEVNULL, start_new_session=True
    ) as run:
        while not list(folder.glob(f"results/**/{sign}")):
            assert run.poll() is None
            time.sleep(0.005)
        os.killpg(run.pid, signal.SIGSTOP)
        try:
            yield
        finally:
            os.killpg(run.pid, signal.SIGKILL)


def test_a_killed_run_ends_in_the_same_table_and_redoes_only_the_rest(tmp_path):
    whole, killed = tmp_path / "whole", tmp_path / "killed"
    for folder in (whole, killed):
        folder.mkdir()
    snakemake(whole, TABLE, config=CONFIG)
    shutil.copy(whole / "test.yaml", killed)
    for sign, unfinished in [(".segments.parquet.*.draft", 1), ("learn_codebooks_*.log", 4)]:
        with killed_after(killed, sign):
            if unfinished == 1:  # while it lives, it keeps a second run out
                assert "cannot be locked" in snakemake(killed, TABLE, config=CONFIG, ok=False)
        assert planned_rules(snakemake(killed, TABLE, "-n", config=CONFIG)) == {
            *ORDER[unfinished:],
            "table",
        }
    snakemake(killed, TABLE, config=CONFIG)
    assert (killed / TABLE).read_text() == (whole / TABLE).read_text()
    assert not list(killed.rglob("*.draft"))


def test_a_study_or_patient_with_nothing_usable_gets_a_reason_and_blocks_nothing(tmp_path):
    noise = np.random.default_rng(0).normal(0, 20, (2, 700 * 64))
    write_edf(tmp_path / "ward/heart/b.edf", noise, 64, ["ECG", "EMG"])
    write_edf(tmp_path / "ward/good/a.edf", noise, 64, ["C3", "C4"])
    table(tmp_path / "ward", "b,200,40")
    search = {"folds": 2, "n_clusters": [4], "lengths": [16]}
    config = {"preset": "detection", "recordings": "ward", "studies": ["waveforms"]}
    config["waveforms"] = {"rate_hz": 64, "search": search, "held_out_search": search}
    config["evaluation"] = {"splits": []}
    results = tmp_path / "results/detection"
    snakemake(tmp_path, config=config)
    page = (results / "index.html").read_text()
    assert "No patient has enough data" in page
    assert re.search(r"heart: .*no EEG", page)
    by_name = snakemake(tmp_path, "waveforms_table3", "--force", config=config, ok=False)
    assert "No patient has enough data" in by_name

    table(tmp_path / "ward", "a,200,40", "a,500,40", "b,200,40")
    snakemake(tmp_path, "waveforms_table3", config=config)
    assert read_tsv(results / "waveforms/table3.tsv").patient.tolist() == ["good"]


def test_the_cap_on_downloads_outlasts_other_resources(tmp_path):
    for asked, cap in [("mem_mb=8000", 2), ("downloads=5", 5)]:
        target = "results/demo/waveforms/patients/sim-a/plan.parquet"
        output = snakemake(tmp_path, target, "--force", "--resources", asked, config=CONFIG)
        assert re.search(rf"Provided resources:.*downloads\D+{cap}\b", output)


def test_the_generic_profile_submits_with_each_jobs_resources(tmp_path):
    """The stand-in for qsub runs each job at once, and fails the first."""
    qsub = tmp_path / "qsub"
    qsub.write_text(
        '#!/bin/bash\necho "$@" >> submitted\necho 1\nscript="${@: -1}"\n'
        'if [ "$(wc -l < submitted)" = 1 ]; then\n'
        """  touch "$(grep -o "/[^ ']*jobfailed" "$script")"\n"""
        'else "$script" >> jobs.log 2>&1; fi\n'
    )
    qsub.chmod(0o755)
    options = [
        "--profile",
        HOME / "profiles/cluster-generic",
        "--seconds-between-status-checks",
        "1",
    ]
    target = "results/demo/waveforms/patients/sim-a/segments.parquet"
    snakemake(
        tmp_path, target, *options, config=CONFIG, env={"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    )
    asked = re.findall(
        r"ncpus=1:mem=(\d+)mb -l walltime=(\d+)", (tmp_path / "submitted").read_text()
    )
    assert asked == [("1000", "1800"), ("2000", "1800"), ("2000", "7200")]
    assert (tmp_path / target).exists()
