import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from forewave.presentation import table_formats
from forewave.presentation.published import beside_published
from forewave.presentation.table import Table

NAMES = ["<b>&_%$", "=1+1", "[a]\\b{c}~^#|", "Zoë 患者", "tab\there"]


@pytest.fixture
def table():
    frame = pd.DataFrame({"patient": NAMES, "mcc": [-0.5, 0.25, np.nan, 1, 0], "mcc_sd": 0.1})
    return Table(frame, {"patient": "Name", "mcc": "χ² & co | MCC"}, [f"Skipped {NAMES[0]}"])


def test_a_tsv_has_plain_numbers_and_no_formula(table, tmp_path):
    table_formats.write_tsv(tmp_path / "t.tsv", table.frame, "simulated")
    lines = (tmp_path / "t.tsv").read_text().splitlines()
    assert lines[:3] == [
        "patient\tmcc\tmcc_sd\tbasis",
        "<b>&_%$\t-0.5\t0.1\tsimulated",
        "'=1+1\t0.25\t0.1\tsimulated",
    ]
    assert {line.count("\t") for line in lines} == {3}


def test_text_stays_text_in_markdown(table):
    assert r"| \<b\>\&\_%\$ | −0.500 ± 0.100 |" in table_formats.markdown(table, "Title")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_whatever_the_names(table, tmp_path):
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "t.tex").write_text(
        preamble + table_formats.latex(table, "100%", "t") + r"\end{document}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "t"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout.decode()


def test_published_values_are_marked_as_such():
    frame = pd.DataFrame({"patient": ["Study019", "other"], "naive_bayes_mcc": [0.5, 0.1]})
    table = Table(frame, {"naive_bayes_mcc": "MCC"})
    shown = beside_published(table, "waveforms", "table3")
    assert shown.cells() == [["0.500 [0.718]"], ["0.100"]]
    assert "as published" in shown.notes[0]
