"""Searches codebook sizes by successive halving: each inner fold tries the better half so far."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from forewave.config.settings import ClassifierSettings
from forewave.metrics import mcc
from forewave.waveforms.classifiers import MODELS, candidates

Size = tuple[int, int]
"""A pair of codebooks' k and P."""
Score = tuple[str, int, int, float, float]
COLUMNS = ["model", "k", "length", "C", "mcc"]


def score_classifiers(
    counts: np.ndarray,
    labels: np.ndarray,
    train: np.ndarray,
    test: np.ndarray,
    settings: ClassifierSettings,
) -> np.ndarray:
    """Fit each of the `candidates` on the `train` segments, and return its MCC on `test`.

    `counts` is (segments, 2k), and the result is (classifiers,).
    """
    X = counts.astype(float)
    return np.array(
        [
            mcc(labels[test], classifier.fit(X[train], labels[train]).predict(X[test]))
            for *_, classifier in candidates(**settings)
        ]
    )


def as_rows(size: Size, scores: np.ndarray, settings: ClassifierSettings) -> list[Score]:
    """Return the result of `score_classifiers` as rows of (model, k, length, C, mcc)."""
    pairs = zip(candidates(**settings), scores.tolist(), strict=True)
    return [(model, *size, C, score) for (model, C, _), score in pairs]


def halve(
    grid: Sequence[Size],
    inner_fits: Iterable[int],
    score: Callable[[int, Size], list[Score]],
    patience: int | None,
) -> list[Size]:
    """Return the codebook sizes that are best for either classifier, by successive halving.

    `score(fit, size)` tries a size on one inner fit. After each fit the worse half is dropped.

    It stops early once the leaders have stayed the same for `patience` more folds.
    """
    alive = sorted(grid)
    rows: list[Score] = []
    leaders: list[Size] = []
    unchanged = 0
    for fit in inner_fits:
        rows += [row for size in alive for row in score(fit, size)]
        ranks = _ranks([row for row in rows if row[1:3] in alive])
        now = sorted(ranks.index[ranks == 1])
        unchanged = unchanged + 1 if now == leaders else 0
        leaders = now
        if unchanged == patience:
            break
        alive = sorted(ranks.index[: max(len(MODELS), math.ceil(len(alive) / 2))])
    return leaders


def _ranks(rows: list[Score]) -> pd.Series:
    """Return each size's better rank under the two models, best first. Ties go to the smallest."""
    scores = pd.DataFrame(rows, columns=COLUMNS)
    means = scores.groupby(COLUMNS[:-1], dropna=False).mcc.mean().round(12)
    at_best_c = means.groupby(["model", "k", "length"]).max()
    ranks = at_best_c.groupby("model").rank(method="first", ascending=False)
    return ranks.groupby(["k", "length"]).min().sort_values(kind="stable")
