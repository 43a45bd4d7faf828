"""Rank the chosen waveforms: as the paper does, and without the seizure that tests them."""

import numpy as np

from forewave.files import File
from forewave.preprocessing.segments import Segments
from forewave.storage import load_arrays, load_frame, save_arrays
from forewave.waveforms.bag import cut_windows
from forewave.waveforms.kmeans import assign
from forewave.waveforms.ranking import chi_squared, contingency_tables
from forewave.waveforms.steps.codebooks import load_codebooks, spatially_filter

EXAMPLES = RANKS = 3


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


def find_markers(
    segments: File, filters: File, codebooks: list[File], search: File, markers: File
) -> None:
    """Store, for each held-out target segment, the rates per minute of its fold's top waveforms.

    They are the target codebook's, ranked on the training segments by χ², with those that are
    commoner in the target state first.
    """
    data, (fits, _), (tried, _) = Segments(segments), load_arrays(filters), load_frame(search)
    stored, labels = load_codebooks(codebooks)[0], data.labels
    onsets = np.array([seizure["onset_s"] for seizure in data.meta["seizures"]])
    chosen = tried[tried.chosen & (tried.model == "logistic_regression")]
    ranks, longest, folds = min(RANKS, chosen.k.min()), chosen.length.max(), []
    for fit, best in zip(np.flatnonzero(fits["final"]), chosen.itertuples(), strict=True):
        counts, books = (
            stored[f"{x}/{fit}/{best.k}/{best.length}"] for x in ("counts", "codebooks")
        )
        train, test = fits["train"][fit], fits["test"][fit]
        tables = contingency_tables(counts[train], labels[train])[best.k :]
        direction = np.sign(np.diff(tables[:, 0] / tables.sum(axis=1))[:, 0])
        top = np.argsort(-direction * chi_squared(tables), kind="stable")[:ranks]
        rates = counts[:, best.k + top] * (60 / data.meta["protocol"]["length_s"])
        if not (calm := test & (labels == 0)).any():
            continue  # the training time is no fair baseline: the waveform was chosen as rare there
        own = data.index[test & (labels == 1)]
        folds.append(
            {
                "seizure": own.seizure,
                "from_onset_s": (own.start_s + own.end_s) / 2 - onsets[own.seizure],
                "rate": rates[own.index],
                "baseline": np.tile(rates[calm].mean(axis=0), (len(own), 1)),
                "waveforms": np.pad(
                    books[1, top[:1]], ((0, 0), (0, longest - best.length)), constant_values=np.nan
                ),
                "patterns": fits["patterns"][fit, 1:],
            }
        )
    arrays = {name: np.concatenate([fold[name] for fold in folds]) for name in folds[0]}
    save_arrays(
        markers, arrays, **{key: data.meta[key] for key in ("patient", "channels", "rate_hz")}
    )
