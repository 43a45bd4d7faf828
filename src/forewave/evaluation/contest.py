"""Computes a contest's score: the area under the ROC curve (AUC) over its ten-minute clips."""

import pandas as pd
from scipy.stats import rankdata

from forewave.evaluation.scores import COLUMNS
from forewave.methods.predictions import KEYS


def clip_probabilities(segments: pd.DataFrame) -> pd.Series:
    """Return the mean probability of each clip's segments, indexed by `recording`.

    A clip with no usable segment gets the median of the others.
    """
    means = segments.groupby("recording").probability.mean()
    return means.fillna(means.median())


def clips_of(stream: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each held-out clip of each method, with its `label` and `probability`."""
    frames = [
        of_method.groupby("recording").first().assign(probability=clip_probabilities(of_method))
        for _, of_method in stream.groupby(KEYS, sort=False)
    ]
    return pd.concat(frames, ignore_index=True)


def auc(clips: pd.DataFrame) -> float:
    """Return the area under the ROC curve of the clips' `probability` against their `label`.

    It is computed from Mann and Whitney's ranks, and is NaN unless both labels are there.
    """
    is_preictal = (clips.label == 1).to_numpy()
    preictal = is_preictal.sum()
    pairs = preictal * (len(clips) - preictal)
    ranks = rankdata(clips.probability)[is_preictal].sum() - preictal * (preictal + 1) / 2
    return ranks / pairs if pairs else float("nan")


def score_clips(stream: pd.DataFrame) -> pd.DataFrame:
    """Return each method's AUC over one patient's held-out clips, as score rows."""
    by_method = clips_of(stream).groupby(KEYS, sort=False)
    rows = [(*key, "clip_auroc", auc(clips)) for key, clips in by_method]
    return pd.DataFrame(rows, columns=[*KEYS, "metric", "value"]).reindex(columns=COLUMNS)
