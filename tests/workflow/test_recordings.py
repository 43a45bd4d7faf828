"""`all` on a folder of recordings whose patients have awkward names, through to the page."""

import shutil
import subprocess

import numpy as np
import pytest
from browser import CHROMIUM, inspect_page
from edf_files import write_edf
from helpers import planned_rules, read_tsv, snakemake

from forewave.sources.simulator import Simulator

pytestmark = pytest.mark.slow

MARKUP, FORMULA, FOLDER = "<b>&_%$", "=1+1", "my {eeg}"
SEARCH = {"folds": 2, "n_clusters": [4], "lengths": [16]}
CONFIG = {
    "preset": "detection",
    "recordings": FOLDER,
    "evaluation": {"splits": ["unseen"], "max_folds": 2, "surrogates": 19},
    "waveforms": {"search": SEARCH, "held_out_search": SEARCH, "jobs": 1, "rate_hz": 128},
    "c2spnet": {"protocol": {"length_s": 2, "target_segments": 20}, "rate_hz": 64, "folds": 2}
    | {"search": {"stem": [2]}, "training": {"epochs": 1, "width": 2}, "jobs": 1}
    | {"patients": [MARKUP]},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    timeline = Simulator(interval_s=240, seizures=2, channels=4).timeline()
    signal = timeline.read(0, 0, 550 * 500)
    signal[3] = 0
    for patient in (MARKUP, FORMULA):
        write_edf(folder / FOLDER / patient / "a.edf", signal, 500, "ABCD")
    rows = "".join(f"{MARKUP},a.edf,{seizure.onset_s},40\n" for seizure in timeline.seizures)
    (folder / FOLDER / "seizures.csv").write_text(f"patient,file,onset,duration\n{rows}")
    assert f"Skipped {FORMULA}: 0 ictal segments" in snakemake(folder, "all", config=CONFIG)
    return folder


@pytest.fixture
def results(folder):
    return folder / "results/detection"


def test_a_patient_with_too_little_data_is_skipped_and_the_other_finishes(results):
    scores = read_tsv(results / "scores.tsv")
    assert (set(scores.patient), set(scores.basis)) == ({MARKUP}, {"reduced"})
    assert set(scores.study) == {"waveforms", "c2spnet"}
    assert not (results / "autoencoder").exists()
    assert read_tsv(results / "waveforms/seizures.tsv").used.tolist() == ["yes", "yes"]


def test_if_no_patient_is_left_the_error_says_what_was_missing(folder):
    output = snakemake(folder, "waveforms_table3", "--config", f"recordings={FOLDER}", ok=False)
    assert "No patient has enough data" in output
    assert f"{MARKUP}: 0 preictal segments of 60 s are recorded (0 of 2 seizures" in output


def test_a_second_run_has_nothing_to_do(folder):
    assert not planned_rules(snakemake(folder, "all", config=CONFIG))


def test_c2spnet_fills_every_row_and_column(results):
    study = results / "c2spnet"
    assert list(read_tsv(study / "table1.tsv"))[:4] == [
        "patient",
        "seizures",
        "lead_seizures",
        "windows",
    ]
    assert read_tsv(study / "table3.tsv").dropna().shape == (10, 7)
    assert read_tsv(study / "table4.tsv").dropna().shape == (20, 13)
    table2 = read_tsv(study / "table2.tsv").set_index(["ratio", "metric"])
    assert table2.isna().sum().sum() == table2.loc["1"].filter(like="lambda1").size == 8
    assert "stand-in" in (study / "table2.md").read_text()
    scores = read_tsv(study / "scores.tsv").query("model == 'xu' and metric == 'accuracy'")
    pooled = scores.set_index("setting").value["r=1/4 matrix=gaussian"]
    np.testing.assert_allclose(table2.xu["1/4", "accuracy"], 100 * pooled, atol=2)


def test_no_cell_is_a_formula(results):
    cells = {
        cell
        for path in results.rglob("*.tsv")
        for line in path.read_text().splitlines()
        for cell in line.split("\t")
    }
    assert f"'{FORMULA}" in cells
    assert not [cell for cell in cells if cell.startswith("=")]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_table_compiles(results, tmp_path):
    tables = "\\clearpage\n".join(path.read_text() for path in results.rglob("*.tex"))
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "t.tex").write_text(preamble + tables + r"\end{document}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "t"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout.decode()


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
@pytest.mark.parametrize("width", [360, 1200])
def test_the_page_stands_alone_in_a_browser(results, tmp_path, width):
    seen = inspect_page(results / "index.html", tmp_path, width)
    assert seen["requests"] == ["/frame.html", "/index.html"]
    assert (seen["console"], seen["broken"], seen["overflows"], seen["bold"]) == ([], [], False, 0)
    assert seen["images"] == 1 + 4 + 7 + 3
    for words in (
        MARKUP,
        "Reduced settings",
        "Band power: MCC",
        "c2spnet_fig6 --configfile test.yaml",
    ):
        assert words in seen["text"]


def test_snakemakes_own_report_has_captions_and_categories(folder):
    snakemake(folder, "all", "--report", "report.html", config=CONFIG)
    report = (folder / "report.html").read_text()
    assert "waveforms_table3" in report
    assert "Classification scores" in report
