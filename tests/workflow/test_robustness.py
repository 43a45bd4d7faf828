"""Killed runs, and the profile for PBS-like clusters."""

import os
import re
import signal
import subprocess
import sys
import time

import pytest
from helpers import HOME, planned_rules, snakemake

pytestmark = pytest.mark.slow

CONFIG = {
    "c2spnet": {"patients": None},
    "simulator": {"patients": [{"name": "sim-a", "waveform": 3}], "channels": 2},
    "waveforms": {"protocol": {"target_segments": 30, "interictal_segments": 30}}
    | {"search": {"folds": 2, "n_clusters": [4], "lengths": [60]}, "jobs": 2},
}
TABLE = "results/demo/waveforms/table3.tsv"
ORDER = ["plan", "clean", "measure_covariances", "select_band", "learn_codebooks", "classify"]


def kill_when(folder, sign):
    """Start the run, and kill it with all its jobs once a file that matches `sign` appears."""
    command = [sys.executable, "-m", "snakemake", TABLE, "-s", HOME / "Snakefile", "-c1"]
    command += ["--configfile", "test.yaml"]
    with subprocess.Popen(
        command, cwd=folder, stderr=subprocess.DEVNULL, start_new_session=True
    ) as run:
        while not list(folder.glob(f"results/**/{sign}")):
            assert run.poll() is None
            time.sleep(0.005)
        os.killpg(run.pid, signal.SIGKILL)
    snakemake(folder, "--unlock", config=CONFIG)


def test_a_killed_run_ends_in_the_same_table_and_redoes_only_the_rest(tmp_path):
    whole, killed = tmp_path / "whole", tmp_path / "killed"
    for folder in (whole, killed):
        folder.mkdir()
    snakemake(whole, TABLE, config=CONFIG)
    snakemake(killed, "--unlock", config=CONFIG)
    for sign, unfinished in [(".segments.parquet.*.draft", 1), ("learn_codebooks_*.log", 4)]:
        kill_when(killed, sign)
        assert planned_rules(snakemake(killed, TABLE, "-n", config=CONFIG)) == {
            *ORDER[unfinished:],
            "table",
        }
    snakemake(killed, TABLE, config=CONFIG)
    assert (killed / TABLE).read_text() == (whole / TABLE).read_text()
    assert not list(killed.rglob("*.draft"))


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
