import numpy as np
import pandas as pd
import pytest
from helpers import HOME
from scipy.stats import ttest_rel

from forewave.config import benchmark
from forewave.config.loading import load_config, read_yaml
from forewave.config.planned_run import Run
from forewave.errors import InputError
from forewave.evaluation.ranking import rank_methods
from forewave.home import PRESETS


def test_an_edited_preset_is_no_longer_the_benchmark():
    preset = load_config({"preset": "benchmark"}, HOME)
    assert benchmark.protocol_name(preset, preset) == "Forewave benchmark 2"
    preset["waveforms"]["rate_hz"] = 128
    assert benchmark.protocol_name(preset, preset).endswith("changes the preset's own file")


@pytest.mark.parametrize("preset", ["benchmark", "laptop", "paper"])
def test_a_named_copy_replaces_the_source_in_a_presets_file(preset):
    as_snakemake_passes_it = read_yaml(HOME / PRESETS[preset]) | {"kaggle": "clips"}
    assert load_config(as_snakemake_passes_it, HOME)["waveforms"]["source"] == "kaggle"


def test_the_results_name_each_departure_but_not_the_data_or_own_models():
    own = {"compare": {"mine": str(HOME / "examples/own_model.py")}}
    user = {"preset": "benchmark", "waveforms": {"source": "siena"}, "evaluation": own}
    run = Run(user | {"cleaning": {"mains_hz": 50}}, HOME)
    assert run.studies["waveforms"].context()["protocol_name"] == benchmark.NAME
    assert {"wave_bank", "riemann", "mine"} <= set(run.studies["waveforms"].methods)
    study = Run(user | {"seed": 1, "waveforms.protocol.lead_s": 3900}, HOME).studies["waveforms"]
    assert study.context()["protocol_name"].endswith("changes seed, waveforms.protocol.lead_s")
    assert study.basis == "reduced"


@pytest.mark.parametrize("user", [{"siena": "http://127.0.0.1:9"}, {"waveforms.source": "siena"}])
def test_a_source_is_one_setting_away(user):
    run = Run(user, HOME)
    assert (run.studies["waveforms"].source, run.wanted) == ("siena", ["waveforms"])


def test_two_copies_need_a_choice():
    with pytest.raises(InputError, match="swec and siena are both given"):
        load_config({"siena": "a", "swec": "b"}, HOME)


def test_leads_are_paired_over_the_patients_that_all_methods_have():
    random = np.random.default_rng(0)
    areas = pd.DataFrame({"band_power": random.uniform(0.5, 0.8, 9)})
    areas["mine"] = areas.band_power + random.normal(0.05, 0.02, 9)
    areas.loc[8] = [1.0, np.nan]
    scores = areas.rename_axis("patient").reset_index().melt("patient", var_name="model")
    first, second = rank_methods(
        scores.astype({"patient": str}).assign(metric="auroc", setting="fixed")
    ).itertuples()
    interval = ttest_rel(areas.mine[:8], areas.band_power[:8]).confidence_interval()
    assert (first.model, first.patients, first.tested, second.rank) == ("mine", 8, 0, 2)
    assert (first.over_next_low, first.over_band_power_high) == pytest.approx(interval)
    assert second.auroc == pytest.approx(areas.band_power[:8].mean())


def test_the_order_is_that_of_the_evidence_and_not_of_the_auc():
    values = {"auroc": [0.74, 0.76, 0.62, 0.66], "z_chance": [-0.1, 0.1, 0.5, 0.7]}
    keys = {"patient": list("abab"), "model": ["date"] * 2 + ["linear"] * 2, "setting": "fixed"}
    ranked = rank_methods(pd.DataFrame(keys | values).melt(list(keys), var_name="metric"))
    assert ranked.model.tolist() == ["linear", "date"]
    assert ranked.z_over_next[0] == -ranked.z_over_linear[1] == pytest.approx(0.6)
