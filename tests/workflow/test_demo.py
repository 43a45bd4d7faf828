"""The demo's lessons, on its own patients and settings, but with less to search and to fit."""

import pytest
from helpers import read_tsv, snakemake

pytestmark = pytest.mark.slow

CONFIG = {
    "waveforms": {"patients": ["sim-strong", "sim-weak", "sim-drift"]}
    | {"search": {"folds": 2, "n_clusters": [32], "lengths": [120]}},
    "evaluation": {"splits": ["unseen"], "methods": ["logistic_regression", "band_power"]},
}
WAVES, POWER = "Logistic regression", "Band power"


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    run = tmp_path_factory.mktemp("demo")
    snakemake(run, "waveforms_unseen", "waveforms_verdicts", config=CONFIG)
    scores, verdicts = (
        read_tsv(run / f"results/demo/waveforms/{name}.tsv").set_index(["patient", "method"])
        for name in ("unseen", "verdicts")
    )
    return scores.join(verdicts.verdict).sort_index()


def test_a_strong_waveform_holds_on_unseen_seizures_and_passes(table):
    assert table.loc[("sim-strong", WAVES), ["paper", "unseen"]].min() >= 0.7
    assert set(table.verdict["sim-strong"]) == {"above chance"}


def test_a_faint_shape_is_found_by_waveforms_and_not_by_band_power(table):
    assert table.verdict["sim-weak"][[WAVES, POWER]].tolist() == ["above chance", "not shown"]


def test_drift_fools_the_papers_split_and_gets_no_green(table):
    assert table.paper["sim-drift", WAVES] > 0.6
    assert table.unseen["sim-drift"].max() < 0.4
    assert set(table.verdict["sim-drift"]) == {"not shown"}
