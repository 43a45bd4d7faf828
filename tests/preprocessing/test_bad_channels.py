import numpy as np
import pytest
from edf_files import write_edf
from folders import table
from helpers import HOME

from forewave.config.loading import load_config
from forewave.config.planned_run import Run
from forewave.preprocessing.segmenting import clean, plan
from forewave.preprocessing.segments import Segments

RATE_HZ = 128
LABELS = ["C3", "C4", "Pz", "T3"]


def cleaned(folder, tmp_path, patient="p", **artefacts):
    config = {"preset": "detection", "recordings": str(folder)}
    study = Run(config | {"cleaning": {"artefacts": artefacts}}, HOME).studies["waveforms"]
    files = [tmp_path / f"{name}.parquet" for name in ("plan", "segments", "outcomes")]
    plan(files[0], study.patients[patient], study.settings["protocol"], 0)
    clean(*files, study.patients[patient], study.cleaning)
    return Segments(files[1])


def write_patient(folder, fault):
    signal = np.random.default_rng(0).normal(0, 20, (2, 4, 200 * RATE_HZ))
    signal[0, 2] = fault(signal[0, 2])
    write_edf(folder / "p/rest.edf", signal[0], RATE_HZ, LABELS)
    write_edf(folder / "p/fit.edf", signal[1, :, : 60 * RATE_HZ], RATE_HZ, LABELS, time="15.00.00")
    table(folder, "fit,5,50")


@pytest.mark.parametrize(
    "fault",
    [lambda x: np.round(x / 60) / 4, lambda x: x / 150, lambda x: 0 * x + 7],
    ids=["a few steps", "faint noise", "constant"],
)
def test_a_channel_that_is_dead_in_one_state_is_zero_in_both(folder, tmp_path, fault):
    write_patient(folder, fault)
    data = cleaned(folder, tmp_path)
    assert np.bincount(data.labels).min() >= 10
    sizes_uv = data.mapped().std(axis=2)
    assert not sizes_uv[:, 2].any()
    assert np.delete(sizes_uv, 2, axis=1).min() > 10
    assert any("Pz is dead" in note and "rest.edf" in note for note in data.meta["notes"])


def test_a_quiet_but_living_channel_is_kept(folder, tmp_path):
    write_patient(folder, lambda x: x / 5)
    assert cleaned(folder, tmp_path).mapped().std(axis=2).min() > 2


def test_the_authors_rule_drops_the_segments_instead(folder, tmp_path):
    assert load_config({"preset": "paper"}, HOME)["cleaning"]["artefacts"].get("dead_uv") is None
    write_patient(folder, lambda x: np.round(x / 60) / 4)
    assert set(cleaned(folder, tmp_path, dead_uv=None).labels) == {1}


@pytest.mark.parametrize(("patient", "channel"), [("PN07", "Pz"), ("PN09", "T3")])
@pytest.mark.slow
def test_sienas_dead_channels(real_data, tmp_path, patient, channel):
    data = cleaned(real_data("siena-clips"), tmp_path, patient)
    assert set(data.labels) == {0, 1}
    assert any(channel in note and "_start" in note for note in data.meta["notes"])
