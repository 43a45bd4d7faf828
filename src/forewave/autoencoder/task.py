"""Defines a two-class task on clips without times, and the features that an encoder gives them."""

from dataclasses import dataclass

import numpy as np

from forewave.preprocessing.segments import Segments
from forewave.splits import Fold, PaperSplit
from forewave.storage import Record
from forewave.storage.atomic_files import File


class ClipTask:
    """Holds stored clips with their labels and folds, for one two-class task.

    `classes` names the sets of label 0 and of label 1, as in "AB/CDE".

    Attributes
    ----------
    signals : all stored clips, (clips, samples) in µV. `labels` and `index` have a row for each.
    rows : the clips that are in the task.
    folds : those that every model shares. Their positions refer to `signals`.
    """

    def __init__(self, clips: File, classes: str, n_splits: int, seed: int) -> None:
        data = Segments(clips)
        negative, positive = classes.split("/")
        self.patient = data.meta["patient"]
        self.rate_hz = data.meta["rate_hz"]
        self.seed = seed
        self.signals = data.mapped()[:, 0]
        self.labels = data.index.state.isin(list(positive)).to_numpy(int)
        self.rows = np.flatnonzero(data.index.state.isin(list(negative + positive)))

        # With no subjects to group by, each clip is a group of its own.
        clip = np.arange(len(data))
        self.index = data.index.assign(
            seizure=np.where(self.labels, clip, -1), block=np.where(self.labels, -1, clip)
        )
        folds = PaperSplit(n_splits, seed=seed).make_folds(self.index.iloc[self.rows])
        self.folds = [Fold(f.number, self.rows[f.train], self.rows[f.test]) for f in folds]


@dataclass(frozen=True)
class Encoded(Record):
    """Holds one encoder's `features`, (clips, m), and which are `dead`: equal for all clips.

    `fold` is the one whose training clips it saw, or None if it serves all folds.
    """

    features: np.ndarray
    dead: np.ndarray
    m: int
    fold: int | None
    epoch: int
    validation_loss: float
