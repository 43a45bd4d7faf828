import subprocess
import sys

import pytest
from helpers import HOME

from forewave.config.loading import load_config, read_schema
from forewave.config.planned_run import Run
from forewave.config.schema import defaults, merge
from forewave.config.studies import folder_name
from forewave.errors import InputError


def nested(key, value):
    for part in reversed(key.split(".")):
        value = {part: value}
    return value


@pytest.mark.parametrize(
    ("key", "value", "advice"),
    [
        ("recording", "x", "Did you mean `recordings`"),
        ("waveforms.search.n_cluster", [4], "Did you mean `waveforms.search.n_clusters`"),
        ("mains_hz", 50, "Did you mean `cleaning.mains_hz`"),
        ("waveforms.classifiers.c", 1, "Did you mean `waveforms.classifiers.C`"),
        ("waveforms.bands", ["gama_low"], "Did you mean `gamma_low`"),
        ("cleaning.mains_hz", 55, "not one of 50, 60"),
        ("waveforms.search.folds", 1, "minimum of 2"),
        ("waveforms.search.folds", 2.5, "not of type 'integer'"),
        ("waveforms.kmeans.tol", float("nan"), "not of type 'number'"),
        ("waveforms.search.lengths", [600], "only 512 samples"),
        ("waveforms.protocol.interictal_before_s", 60, "Raise it to"),
        ("waveforms", 3, "not of type 'object'"),
        ("recordings", 202403, "read as the number"),
        ("name", 1.1, "read as the number"),
        ("c2spnet.source", "chbmit", "shortened protocol is for simulated data"),
        ("name", "../up", "Use letters"),
        ("preset", "detection", "recordings=FOLDER"),
        ("simulator.patients", [{"name": "chb01"}], "begins with `sim-`"),
    ],
)
def test_a_bad_setting_is_refused_with_the_fix(key, value, advice):
    with pytest.raises(InputError, match=advice):
        load_config(nested(key, value), HOME)


def test_text_from_the_command_line_gets_its_type():
    user = {"name": 2024, "cleaning": {"mains_hz": "50", "highpass_hz": "None"}, "c2spnet": None}
    user["waveforms"] = {"classifiers": {"C": "1e-3"}, "protocol": {"balanced": "True"}}
    config = load_config(user, HOME)
    assert config["name"] == "2024"
    assert (config["cleaning"]["mains_hz"], config["cleaning"]["highpass_hz"]) == (50, None)
    assert config["waveforms"]["classifiers"]["C"] == [0.001]
    assert config["waveforms"]["protocol"]["balanced"] is True


def test_a_setting_can_be_named_as_messages_name_it():
    user = {"cleaning.mains_hz": "50", "cleaning": {"mains_hz": 60, "highpass_hz": 2}}
    assert list(load_config(user, HOME)["cleaning"].values())[:2] == [2, 50]


def test_recordings_get_the_papers_protocol_and_the_laptops_search():
    own, paper, laptop = (
        load_config(user, HOME)["waveforms"]
        for user in ({"recordings": "x"}, {"preset": "paper"}, {"preset": "laptop"})
    )
    assert own["protocol"] == paper["protocol"] != load_config({}, HOME)["waveforms"]["protocol"]
    assert own["search"] == laptop["search"] != paper["search"]


def test_patients_get_distinct_safe_folders():
    folders = [folder_name(name) for name in ["Dog_1", "a b", "a-b", "a{b}", "..", "-rf", "é"]]
    assert folders[0] == "Dog_1"
    assert len(set(folders)) == 7
    assert all(folder_name(folder) == folder for folder in folders)


def test_reading_a_config_loads_nothing_heavy():
    code = (
        "import sys, pathlib, forewave.config.planned_run, forewave.presentation.catalogue;"
        f"forewave.config.planned_run.Run({{}}, pathlib.Path({str(HOME)!r}));"
        "print(sorted({'torch', 'mne', 'sklearn', 'scipy', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_the_paper_preset_is_the_defaults_and_alone_counts_as_full():
    paper, laptop = (Run({"preset": preset}, HOME) for preset in ("paper", "laptop"))
    own = {"preset": "paper", "name": "paper", "autoencoder": {"seed": 42}}
    assert paper.config == merge(defaults(read_schema(HOME)), own)
    assert Run({"preset": "paper", "seed": 1}, HOME).config["autoencoder"]["seed"] is None
    assert {study.basis for study in paper.studies.values()} == {"full"}
    assert {study.basis for study in laptop.studies.values()} == {"reduced"}
    assert all(study.papers_task for study in laptop.studies.values())
    other = Run({"preset": "laptop", "autoencoder": {"classes": "A/E"}}, HOME)
    assert not other.studies["autoencoder"].papers_task
    assert len(paper.studies["c2spnet"].patients) == 11
    assert paper.studies["c2spnet"].cleaning["mains_hz"] is None
    assert paper.studies["waveforms"].cleaning["artefacts"]["jump_uv"] == 70


def test_a_password_in_a_url_is_refused_and_not_repeated():
    with pytest.raises(InputError, match="Remove it") as error:
        load_config({"chbmit": "https://me:hunter2@127.0.0.1/x"}, HOME)
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize(
    ("user", "bases"),
    [
        ({"cleaning": {"highpass_hz": 30}}, ["reduced", "full"]),
        ({"ieeg": {"artefacts": {"jump_uv": 500}}}, ["reduced", "full"]),
        ({"c2spnet": {"clean": False}}, ["full", "full"]),
        ({"c2spnet": {"clean": True}}, ["full", "reduced"]),
    ],
)
def test_the_basis_follows_the_cleaning_that_is_done(user, bases):
    studies = Run({"preset": "paper"} | user, HOME).studies
    assert [studies[name].basis for name in ("waveforms", "c2spnet")] == bases


def test_which_studies_all_stands_for():
    url = "http://127.0.0.1:9"
    assert (run := Run({"bonn": url}, HOME)).wanted == ["autoencoder"]
    assert run.results == "results/bonn"
    assert len(Run({"bonn": url, "preset": "laptop"}, HOME).wanted) == 3
    assert Run({"preset": "laptop", "studies": "c2spnet"}, HOME).wanted == ["c2spnet"]


def test_moving_the_data_folder_changes_no_jobs_params():
    a, b = (Run({"preset": "paper", "downloads": {"folder": name}}, HOME) for name in "ab")
    assert a.studies == b.studies
