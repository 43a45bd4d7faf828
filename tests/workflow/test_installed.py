"""The workflow away from the checkout: from a wheel, and as another workflow's module."""

import os
import subprocess
import sys
import zipfile

import pytest
import yaml
from bonn_files import write_sets
from helpers import HOME, forewave, planned_rules, read_tsv, snakemake
from servers import Files

import forewave as package

pytestmark = pytest.mark.slow

TABLE = "results/demo/waveforms/table1.tsv"
SMALL = {
    "c2spnet": {"patients": None},
    "simulator": {"patients": [{"name": "sim-a"}], "channels": 2},
    "waveforms": {"protocol": {"target_segments": 10, "interictal_segments": 10}},
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder with the unpacked wheel, which on PYTHONPATH comes before the checkout."""
    site = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", site]
    subprocess.run(build, cwd=HOME, check=True, capture_output=True)
    with zipfile.ZipFile(next(site.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    return site


def from_wheel(site, folder, *arguments):
    return forewave(folder, *arguments, env={"PYTHONPATH": str(site)}, fresh=True)


def test_a_wheel_runs_its_own_copy_of_the_workflow(site, tmp_path):
    (tmp_path / "small.yaml").write_text(yaml.safe_dump(SMALL))
    (site / "forewave/project/workflow/scripts/table.py").open("a").write("print('the wheel')")
    command = "run", "waveforms_table1", "--configfile", "small.yaml"
    output = from_wheel(site, tmp_path, *command)
    assert "the wheel" in output
    assert "forewave run all --config recordings=FOLDER" in output
    assert read_tsv(tmp_path / TABLE).patient.tolist() == ["sim-a"]

    for file in site.rglob("*"):  # as reinstalling does
        file.touch()
    assert "Nothing to be done" in from_wheel(site, tmp_path, *command)


@pytest.mark.parametrize("profile", ["slurm", "cluster-generic"])
def test_presets_and_profiles_are_there_by_name(site, tmp_path, profile):
    options = ["-n", "--preset", "paper", "--profile", profile]
    options += ["--config", "c2spnet={patients: [chb01], jobs: 1}"]
    output = from_wheel(site, tmp_path, "run", "c2spnet", *options)
    assert {"download_signal", "train_networks"} < planned_rules(output)
    assert str(site / "forewave/project/profiles" / profile) in output


def test_another_workflow_imports_ours_as_a_module(tmp_path):
    (tmp_path / "Snakefile").write_text(f"""
from forewave.home import HOME

rule all:
    input: "eeg/{TABLE}", "eeg/results/demo/waveforms/patients/sim-a/plan.parquet"
    output: "mine.tsv"
    shell: "cp {{input[0]}} {{output}}"

module forewave:
    snakefile: HOME / "workflow/Snakefile"
    config: config["forewave"]
    prefix: "eeg"

use rule * from forewave as eeg_*
""")
    snakemake(tmp_path, config={"forewave": SMALL, "theirs": 1}, snakefile="Snakefile")
    assert read_tsv(tmp_path / "mine.tsv").patient.tolist() == ["sim-a"]

    with Files(write_sets(tmp_path / "served")).running() as server:
        config = {"forewave": {"bonn": server.url}}
        snakemake(tmp_path, "eeg_download", config=config, snakefile="Snakefile")
    assert len(list(tmp_path.glob("data/*/*.zip"))) == 5


def test_help_and_version_load_nothing_heavy(tmp_path):
    imports = forewave(tmp_path, "--help", env={"PYTHONPROFILEIMPORTTIME": "1"}, fresh=True)
    assert "not a medical device" in imports
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "argparse" in loaded
    assert not loaded & {"numpy", "snakemake", "yaml"}
    cited = yaml.safe_load((HOME / "CITATION.cff").read_bytes())["version"]
    assert forewave(tmp_path, "--version").split() == ["forewave", package.__version__]
    assert cited == package.__version__


@pytest.mark.parametrize("version", [(2, 7), (3, 10), (3, 99)])
def test_make_refuses_a_python_that_the_pins_do_not_support(tmp_path, version):
    (tmp_path / "sitecustomize.py").write_text(f"import sys; sys.version_info = {version}")
    command = ["make", "run", f"PYTHON={sys.executable}", f"VENV={tmp_path / 'venv'}"]
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, cwd=HOME, env=env, capture_output=True, text=True)
    assert f"this is {version[0]}.{version[1]}. Name another: make run PYTHON=" in done.stderr
    assert not (tmp_path / "venv").exists()
