"""A two-class task on clips that have no clock, with the folds that every model shares."""

from typing import Any

import numpy as np
import pandas as pd

from forewave.evaluation.predictions import prediction_frame
from forewave.evaluation.splits import PaperSplit
from forewave.files import File
from forewave.preprocessing.segments import Segments


class ClipTask:
    """`classes` names the sets of label 0 and of label 1, as in "AB/CDE".

    `signals` holds all stored clips, (clips, samples); `rows` are those in the task, and `folds`
    and `labels` refer to `signals`. With no subjects to group by, each clip is a group of its own.
    """

    def __init__(self, clips: File, classes: str, n_splits: int, seed: int) -> None:
        data, (negative, positive) = Segments(clips), classes.split("/")
        self.meta, self.signals = data.meta, data.mapped()[:, 0]
        self.rows = np.flatnonzero(data.index.state.isin(list(negative + positive)))
        self.labels, own = data.index.state.isin(list(positive)).to_numpy(int), np.arange(len(data))
        self._index = data.index.assign(
            seizure=np.where(self.labels, own, -1), block=np.where(self.labels, -1, own)
        )
        folds = PaperSplit(n_splits, seed=seed).split(self._index.iloc[self.rows])
        self.folds = [(self.rows[train], self.rows[test]) for train, test in folds]

    def predictions(self, fold: int, probability: np.ndarray, **keys: Any) -> pd.DataFrame:
        tested = self._index.iloc[self.folds[fold][1]]
        return prediction_frame(
            tested, probability, patient=self.meta["patient"], fold=fold, **keys
        )
