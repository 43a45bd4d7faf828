"""The jobs themselves, called without Snakemake, on simulated patients."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import HOME, empty_timeline
from scipy.ndimage import gaussian_filter1d
from sklearn.model_selection import cross_val_predict
from sklearn.neighbors import KNeighborsClassifier

from forewave.config.planned_run import Run
from forewave.evaluation.streaming import stream
from forewave.methods.fitting import fit_method
from forewave.methods.network_search import train_networks
from forewave.methods.waveform_search import classify
from forewave.metrics import mcc
from forewave.preprocessing import segmenting as preprocessing
from forewave.preprocessing.plan import Protocol, plan_segments
from forewave.sources import open_timeline
from forewave.splits import PaperSplit, UnseenSplit
from forewave.splits.fold import labels_of
from forewave.storage import load_arrays, load_frame, read_meta
from forewave.waveforms.steps.band import measure_covariances, select_band
from forewave.waveforms.steps.codebooks import learn_codebooks


def prepare(folder, name, seed=0, **protocol):
    run = Run({"seed": seed, "waveforms": {"protocol": protocol}}, HOME)
    study, segments = run.studies["waveforms"], folder / "segments.parquet"
    patient, plan = study.patients[name], folder / "plan.parquet"
    preprocessing.plan(plan, patient, study.settings["protocol"], seed)
    preprocessing.clean(plan, segments, folder / "outcomes.parquet", patient, study.cleaning)
    measure_covariances(segments, folder / "covariances.safetensors", study.settings["bands"])
    return study.splits, patient


def waveforms(folder, split, sizes=(32,)):
    segments, out = folder / "segments.parquet", folder / split["name"]
    filters, books = out / "filters.safetensors", out / "codebooks.safetensors"
    select_band(segments, folder / "covariances.safetensors", filters, split, 2)
    search = {"n_clusters": sizes, "lengths": [120], "halving": False}
    learn_codebooks(segments, filters, books, search, 1, {"n_init": 1}, {}, 0)
    results = out / "waveforms", out / "search.parquet", out / "predictions.parquet"
    classify(segments, filters, [books], *results, {"C": [1, 4], "alpha": 1})
    return load_frame(results[-1])[0].query("model == 'logistic_regression'")


@pytest.mark.slow
def test_drift_does_not_hold_on_unseen_seizures_with_other_seeds_than_the_demos(tmp_path):
    scores = []
    for seed in (1, 2):
        splits, _ = prepare(tmp_path, "sim-drift", seed)
        predictions = [waveforms(tmp_path, splits[split]) for split in ("paper", "unseen")]
        scores.append([mcc(own.label, own.prediction) for own in predictions])
    paper, unseen = np.transpose(scores)
    assert paper.min() > 0.6
    assert abs(unseen.mean()) < 0.2


def fit_everything(folder, name):
    splits, patient = prepare(folder, "sim-strong", target_segments=40, interictal_segments=60)
    split, segments, out = splits[name], folder / "segments.parquet", folder / name
    waveforms(folder, split, sizes=(2, 4))
    results = out / "b.safetensors", [out / "band_power"], [out / "b.parquet"]
    fit_method(segments, *results, "band_power", [split], 0)
    grid, training = {"stem": [2, 3]}, {"epochs": 2, "validation_size": 0.2}
    results = out / "networks", out / "s.parquet", out / "n.parquet"
    train_networks(
        segments, *results, [["c2spnet", 16, "float", 0]], (0, 9), split, grid, training, 0
    )
    return patient, {file.relative_to(out): file for file in out.glob("*/*fold-0.safetensors")}


@pytest.mark.parametrize("split", ["unseen", "forward"])
@pytest.mark.slow
def test_changing_held_out_signal_changes_nothing_that_was_fitted(tmp_path, monkeypatch, split):
    patient, models = fit_everything(tmp_path / "a", split)
    held, timeline = read_meta(next(iter(models.values())))["held_out"], open_timeline(patient)

    def spoilt(recording):
        def read(first, stop):
            t, signal = (
                recording.start_s + np.arange(first, stop) / 500,
                recording.read(first, stop),
            )
            inside = np.any((t[:, None] >= held["start_s"]) & (t[:, None] < held["end_s"]), axis=1)
            changed = np.where(t % 60 < 1, np.nan, -3 * signal[::-1])  # some of it is now rejected
            return np.where(inside, changed, signal).astype(np.float32)

        return replace(recording, read=read)

    other = replace(timeline, recordings=tuple(map(spoilt, timeline.recordings)))
    monkeypatch.setattr(preprocessing, "open_timeline", lambda _: other)
    _, others = fit_everything(tmp_path / "b", split)
    assert len(models) == 4
    for name, file in models.items():
        np.testing.assert_equal(load_arrays(others[name])[0], load_arrays(file)[0])
    a, b = (load_frame(tmp_path / run / split / "b.parquet")[0].query("fold == 0") for run in "ab")
    assert not a.equals(b)


@pytest.mark.slow
def test_the_stream_covers_all_held_out_time_and_agrees_with_the_sample(tmp_path):
    splits, patient = prepare(tmp_path, "sim-strong", target_segments=40, interictal_segments=60)
    sample = waveforms(tmp_path, splits["unseen"])
    outcomes, streamed = tmp_path / "outcomes.parquet", tmp_path / "stream.parquet"
    models = [tmp_path / "unseen/waveforms"]
    outputs = streamed, tmp_path / "continuous.parquet", tmp_path / "recorded.safetensors"
    stream(tmp_path / "segments.parquet", outcomes, [], models, *outputs, patient, {}, 0)
    everything = (
        load_frame(streamed)[0].query("model == 'logistic_regression'").set_index("start_s")
    )
    assert len(everything) > 0.9 * len(load_frame(outcomes)[0]) > 5 * len(sample)
    np.testing.assert_allclose(
        everything.probability[sample.start_s], sample.probability, atol=1e-6
    )


def test_overlapping_windows_leak_under_the_papers_split_alone():
    """Noise whose level wanders slowly, and knows nothing of the seizures."""
    onsets = 3000 * np.arange(1, 21)
    timeline = empty_timeline([(0, 61000)], [(onset, onset + 10) for onset in onsets])
    protocol = Protocol("preictal", 0, 300, 0, False, 1500, 1200, 20, 10, block_s=3000)
    plan, random = plan_segments(timeline, protocol), np.random.default_rng(0)
    drift = gaussian_filter1d(random.normal(size=(61000, 8)), 100, axis=0)
    X, y = (
        np.array([drift[int(t) : int(t) + 20].mean(axis=0) for t in plan.start_s]),
        labels_of(plan),
    )
    for train, test in (unseen := list(UnseenSplit(gap_s=0).split(plan))):
        times = [
            set(np.add.outer(plan.start_s.to_numpy()[rows], range(20)).flat)
            for rows in (train, test)
        ]
        assert not times[0] & times[1]
    leaked, honest = (
        mcc(y, cross_val_predict(KNeighborsClassifier(1), X, y, cv=folds))
        for folds in (list(PaperSplit().split(plan)), unseen)
    )
    assert leaked > 0.9
    assert abs(honest) < 0.25
