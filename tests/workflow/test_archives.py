"""Stand-ins with a planted change, from their download to as far as each has ways of its own."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from archive_files import SIENA_HEAD, planted, siena_block, write_2014_clip, write_swec
from edf_files import write_edf
from helpers import forewave, read_tsv, snakemake
from servers import Files, write_checksums

from forewave.preprocessing.segments import Segments
from forewave.storage import read_meta

pytestmark = pytest.mark.slow

PROTOCOL = {"horizon_s": 5, "preictal_s": 40, "lead_s": 100, "length_s": 4, "block_s": 40}
PROTOCOL |= {"interictal_before_s": 60, "interictal_after_s": 20, "interictal_segments": 60}
STUDY = "results/benchmark/waveforms"


def benchmark(folder, patient, *targets, **settings):
    waveforms = {"protocol": PROTOCOL, "rate_hz": 64, "patients": [patient]}
    evaluation = {"gap_s": 10, "max_folds": 3, "methods": ["band_power", "riemann", "clock"]}
    config = {"preset": "benchmark", "waveforms": waveforms, "evaluation": evaluation} | settings
    assert "Estimated cost on this machine" in snakemake(folder, *targets, config=config)
    return folder / STUDY


def ranking_in(results):
    """What is planted is a rhythm, so band power must find it."""
    ranking = read_tsv(results / "benchmark.tsv").set_index("model")
    assert set(ranking.index) == {"band_power", "riemann", "clock"}
    assert ranking.auroc["band_power"] > 0.95 > ranking.auroc["clock"]
    assert ranking.protocol.str.startswith("not Forewave benchmark 2, as it changes").all()
    return ranking


def test_swec_to_its_segments(tmp_path):
    onsets_s = [400, 900, 1300]
    signal = planted(1500, 128, onsets_s, 45)
    write_swec(tmp_path / "served/ID24", signal, 128, [(t, t + 9) for t in onsets_s], 128 * 30)
    file = f"{STUDY}/patients/ID24/segments.parquet"
    with Files(tmp_path / "served").running() as server:
        benchmark(tmp_path, "ID24", file, "download", swec=server.url)
        settings = f"swec={server.url}", "waveforms.patients=ID24"
        shown = forewave(tmp_path, "inspect", "swec", "--config", *settings)
    segments = Segments(tmp_path / file)
    assert segments.shape == (30 + 60, 2, 4 * 64)
    size = segments.mapped()[:].std(axis=(1, 2))
    assert size[segments.labels == 1].min() > size[segments.labels == 0].max()
    assert "CDLA-Permissive" in shown
    assert shown.split("ID24")[1].split()[:6] == ["0.4", "2", "3", "0", "0", "no"]


def test_siena_within_its_files(tmp_path):
    case, text = tmp_path / "served/PN09", SIENA_HEAD
    for number, onset_s in enumerate([400, 300, 450], 1):
        start, name = datetime(2017, 1, 1, 23, 55), f"PN09-{number}.edf"
        signal = planted(600, 128, [onset_s], 45, channels=3, seed=number)
        write_edf(case / name, signal, 128, ["EEG Fp1", "EEG O1", "EEG CZ"], start)
        text += siena_block(number, name.replace("0", "O"), start, onset_s, onset_s + 9)
    (case / "Seizures-list-PN09.txt").write_text(text)
    write_checksums(case.parent)
    with Files(case.parent).running() as server:
        targets = "waveforms_benchmark", f"{STUDY}/skipped.tsv"
        results = benchmark(tmp_path, "PN09", *targets, siena=server.url)
    ranking = ranking_in(results)
    assert ranking.verdicts[["band_power", "clock"]].tolist() == ["1 of 1", "control"]
    assert ranking.alarm_sensitivity["band_power"] == 1
    notes = " ".join(read_meta(results / "patients/PN09/outcomes.parquet")["notes"])
    assert "PNO9-1.edf is read as PN09-1.edf" in notes
    assert "a seizure is assumed just before and just after" in notes
    assert "no forecasts" in (results / "skipped.tsv").read_text()


def test_kaggle_to_a_submission(tmp_path):
    counts = {"preictal": 18, "interictal": 36, "test": 4}
    for seed, (state, number) in enumerate((x, i + 1) for x in counts for i in range(counts[x])):
        is_preictal = state == "preictal" or (state == "test" and number > 2)
        signal = planted(8, 200, [8] * is_preictal, 8, seed=seed) * ((state, number) != ("test", 1))
        sequence = (number - 1) % 6 + 1 if state != "test" else None
        write_2014_clip(tmp_path / "clips/Dog_1", state, number, signal, 200, sequence)
    results = benchmark(tmp_path, "Dog_1", "all", kaggle="clips")
    ranking_in(results)
    assert "ranked over the cohort" in (results.parent / "index.html").read_text()
    pooled = read_tsv(results / "contest.tsv").query("patient == 'All clips'").set_index("method")
    assert pooled.loc["Band power", ["clips", "auc", "winners_published"]].tolist() == [54, 1, 0.82]
    assert "another test set" in (results / "contest.md").read_text()
    metrics = set(read_tsv(results / "scores.tsv").metric)
    assert "clip_auroc" in metrics
    assert not metrics & {"alarm_sensitivity", "brier", "p_chance"}
    assert "cannot tell prediction from slow drift" in (results / "skipped.tsv").read_text()
    submission = pd.read_csv(results / "submissions/band_power.csv", index_col="clip").preictal
    assert submission.index[0] == "Dog_1_test_segment_0001.mat"
    assert submission.iloc[0] == np.median(submission[1:])  # it is one long drop-out
    assert (submission[1:] > 0.5).tolist() == [False, True, True]
