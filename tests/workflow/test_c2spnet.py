"""The C²SP-Net study, end to end, at the smallest size that has every row and column."""

from helpers import HOME, read_tsv, snakemake
from sklearn.model_selection import ParameterGrid

from forewave.config import load_config

CONFIG = {
    "c2spnet": {"protocol": {"target_segments": 12, "length_s": 1}, "training": {"epochs": 1}}
}


def test_every_row_and_column_is_filled(tmp_path):
    snakemake(tmp_path, "c2spnet", config=CONFIG)
    study = tmp_path / "results/demo/c2spnet"
    assert list(read_tsv(study / "table1.tsv"))[:4] == [
        "patient",
        "seizures",
        "lead_seizures",
        "windows",
    ]
    assert read_tsv(study / "table3.tsv").dropna().shape == (4, 7)
    assert read_tsv(study / "table4.tsv").dropna().shape == (20, 13)
    table2 = read_tsv(study / "table2.tsv").set_index(["ratio", "metric"])
    assert table2.isna().sum().sum() == table2.loc["1"].filter(like="lambda1").size == 8
    assert "stand-in" in (study / "table2.md").read_text()

    scores = read_tsv(study / "scores.tsv").set_index(["model", "setting", "metric"]).value
    pooled = scores["xu", "r=1/4 matrix=gaussian", "accuracy"]
    assert abs(table2.xu["1/4", "accuracy"] - 100 * pooled) < 1e-6
    assert len(list(study.glob("fig[1-7].p*"))) == 14
    assert len(list(study.glob("patients/*/paper/*/0/models/*.safetensors"))) == 2 * 51


def test_the_paper_preset_has_the_whole_search():
    assert len(ParameterGrid(load_config({"preset": "paper"}, HOME)["c2spnet"]["search"])) == 336
