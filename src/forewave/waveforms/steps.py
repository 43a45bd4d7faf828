"""The study's jobs, each from stored results to stored results.

A *fit* is one training set with the segments that it is judged on. Each fold of a split has a
final fit, and one for each inner fold of its training data, which serve to choose settings.
"""

from itertools import groupby, product
from typing import Any

import numpy as np
import pandas as pd

from forewave.bands import bands_below
from forewave.errors import NotEnoughData
from forewave.evaluation.metrics import mcc
from forewave.evaluation.predictions import prediction_frame
from forewave.evaluation.splits import make_split
from forewave.files import File
from forewave.preprocessing.accounting import require_both_states
from forewave.preprocessing.segments import Segments
from forewave.progress import log, progress
from forewave.storage import load_arrays, load_frame, save_arrays, save_frame
from forewave.waveforms.bag import BagOfWaves, cut_windows
from forewave.waveforms.classifiers import MODELS, candidates
from forewave.waveforms.csp import band_covariances, choose_band, csp
from forewave.waveforms.kmeans import assign
from forewave.waveforms.ranking import chi_squared, contingency_tables

EXAMPLES = 3


def measure_covariances(segments: File, covariances: File, bands: list[str]) -> None:
    data = Segments(segments)
    require_both_states(data)
    patient, rate_hz = data.meta["patient"], data.meta["rate_hz"]
    lowest = min(rate_hz, data.meta["original_rate_hz"])
    held = bands_below(lowest, bands)
    if not held:
        raise NotEnoughData(f"{patient}: {lowest:g} Hz holds none of `waveforms.bands`.")
    if left_out := [band for band in bands if band not in held]:
        log.info("%s: %g Hz cannot hold the bands %s", patient, lowest, ", ".join(left_out))
    batches = progress(data.batches(), f"Band covariances of {patient}")
    stack = np.concatenate([band_covariances(batch, rate_hz, held) for batch in batches])
    save_arrays(covariances, {"covariances": stack}, bands=held)


def select_band(
    segments: File, covariances: File, filters: File, split: dict[str, Any], inner_folds: int
) -> None:
    """Store every fit's segments and CSP filters, in the band that its fold's inner fits chose."""
    data, (stored, meta) = Segments(segments), load_arrays(covariances)
    stack, labels, splitter = stored["covariances"], data.labels, make_split(**split)
    fits, areas, bands = [], [], []
    for fold, (train, test) in enumerate(splitter.split(data.index)):
        nested = splitter.inner(inner_folds).split(data.index.iloc[train])
        inner = [(train[a], train[b]) for a, b in nested]
        band, area = choose_band(stack, labels, inner)
        areas.append(area)
        bands.append(meta["bands"][band])
        for a, b in [(train, test), *inner]:
            weights, patterns = csp(stack[a, band], labels[a])
            masks = {"train": np.isin(range(len(data)), a), "test": np.isin(range(len(data)), b)}
            fits.append(
                masks
                | {"fold": fold, "final": a is train, "filters": weights, "patterns": patterns}
            )
    arrays = {name: np.array([fit[name] for fit in fits]) for name in fits[0]}
    arrays["average_precision"] = np.array(areas)
    save_arrays(filters, arrays, split=split["name"], bands=meta["bands"], chosen=bands)


def spatially_filter(data: Segments, filters: np.ndarray) -> np.ndarray:
    """(segments, 2, samples) in µV."""
    return np.concatenate([filters.astype(np.float32) @ batch for batch in data.batches()])


def learn_codebooks(
    segments: File,
    filters: File,
    codebooks: File,
    n_clusters: list[int],
    lengths: list[int],
    window_s: float,
    kmeans: dict[str, Any],
    seed: int,
    part: tuple[int, int],
) -> None:
    """Store codebooks and counts for part i of n of all fits and lengths, for each k."""
    data, (fits, _) = Segments(segments), load_arrays(filters)
    patient, labels = data.meta["patient"], data.labels
    window = round(window_s * data.meta["rate_hz"])
    fewest = min(np.bincount(labels[train]).min() for train in fits["train"])
    fewest *= data.meta["samples"] // window
    sizes, skipped = [k for k in n_clusters if k <= fewest], [k for k in n_clusters if k > fewest]
    if skipped:
        names = ", ".join(f"k = {k}" for k in skipped)
        message = f"{patient}: a class has only {fewest} training windows, too few for {names}."
        if not sizes:
            raise NotEnoughData(message)
        if part[0] == 0:
            log.warning("%s Left out of the search.", message)

    pairs = np.array(list(product(range(len(fits["fold"])), lengths)))
    tasks = [(*pair, k) for pair in np.array_split(pairs, part[1])[part[0]].tolist() for k in sizes]
    arrays: dict[str, np.ndarray] = {}
    for fit, own in groupby(progress(tasks, f"Codebooks of {patient}"), lambda task: task[0]):
        seen = fits["train"][fit] | fits["test"][fit]
        signals = spatially_filter(data, fits["filters"][fit])[seen]
        train = fits["train"][fit][seen]
        for _, length, k in own:
            bag = BagOfWaves(k, length, window, random_state=seed, **kmeans)
            bag.fit(signals[train], labels[seen][train])
            counts = np.zeros((len(data), 2 * k), np.uint16)
            counts[seen] = bag.transform(signals)
            arrays[f"codebooks/{fit}/{k}/{length}"] = bag.codebooks_.astype(np.float32)
            arrays[f"counts/{fit}/{k}/{length}"] = counts
    grid = list(product(sorted(sizes), sorted(lengths)))
    save_arrays(codebooks, arrays, window=window, grid=grid, skipped_k=skipped)


def load_codebooks(parts: list[File]) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    loaded = [load_arrays(part) for part in parts]
    return {name: a for arrays, _ in loaded for name, a in arrays.items()}, loaded[0][1]


def classify(
    segments: File,
    filters: File,
    codebooks: list[File],
    search: File,
    predictions: File,
    classifiers: dict[str, Any],
) -> None:
    """Choose k, P and C by the inner fits' mean MCC, and predict each fold's test segments.

    Of equal candidates, the smallest wins.
    """
    data, (fits, fit_meta) = Segments(segments), load_arrays(filters)
    (stored, meta), labels = load_codebooks(codebooks), data.labels
    names = {"patient": data.meta["patient"], "split": fit_meta["split"]}

    rows = []
    inner = list(product(np.flatnonzero(~fits["final"]), meta["grid"]))
    for fit, (k, length) in progress(inner, f"Classifiers of {names['patient']}"):
        counts = stored[f"counts/{fit}/{k}/{length}"].astype(float)
        train, test = fits["train"][fit], fits["test"][fit]
        for model, C, classifier in candidates(**classifiers):
            said = classifier.fit(counts[train], labels[train]).predict(counts[test])
            rows.append((fits["fold"][fit], model, k, length, C, mcc(labels[test], said)))
    keys = ["fold", "model", "k", "length", "C"]
    tried = pd.DataFrame(rows, columns=[*keys, "mcc"])
    tried = tried.groupby(keys, dropna=False, as_index=False).mcc.mean().round({"mcc": 12})
    tried["chosen"] = tried.index.isin(tried.groupby(["fold", "model"]).mcc.idxmax())
    tried["band"] = [fit_meta["chosen"][fold] for fold in tried.fold]

    frames = []
    for name, (fold, fit) in product(MODELS, enumerate(np.flatnonzero(fits["final"]))):
        best = tried[tried.chosen & (tried.fold == fold) & (tried.model == name)].iloc[0]
        counts = stored[f"counts/{fit}/{best.k}/{best.length}"].astype(float)
        train, test = fits["train"][fit], fits["test"][fit]
        options = candidates([best.C], classifiers["alpha"])
        classifier = next(option for model, _, option in options if model == name)
        probability = classifier.fit(counts[train], labels[train]).predict_proba(counts[test])[:, 1]
        frames.append(
            prediction_frame(
                data.index[test], probability, model=name, setting="selected", fold=fold, **names
            )
        )
    save_frame(search, tried.assign(**names), skipped_k=meta["skipped_k"], **names)
    save_frame(predictions, pd.concat(frames))


def rank_waveforms(
    segments: File, filters: File, codebooks: list[File], search: File, ranking: File
) -> None:
    """Store the χ² of the logistic regression's waveforms on the test windows, with examples."""
    data, (fits, _), (tried, _) = Segments(segments), load_arrays(filters), load_frame(search)
    stored, meta = load_codebooks(codebooks)
    best = tried[tried.chosen & (tried.model == "logistic_regression")].iloc[0]
    books, test = stored[f"codebooks/0/{best.k}/{best.length}"], fits["test"][0]
    tables = contingency_tables(stored[f"counts/0/{best.k}/{best.length}"][test], data.labels[test])
    statistic = chi_squared(tables)

    top = statistic[best.k :].argmax()
    windows = cut_windows(spatially_filter(data, fits["filters"][0])[test, 1], meta["window"])
    labels, shifts, distances = assign(windows, books[1])
    members = np.flatnonzero(labels == top)
    members = members[np.argsort(distances[members], kind="stable")]
    shown = np.concatenate([members[:EXAMPLES], members[EXAMPLES:][-EXAMPLES:]])
    save_arrays(
        ranking,
        {"codebooks": books, "contingency": tables, "chi_squared": statistic}
        | {"windows": windows[shown], "shifts": shifts[shown], "distances": distances[shown]},
        patient=data.meta["patient"],
        rate_hz=data.meta["rate_hz"],
        validation_mcc=float(best.mcc),
    )
