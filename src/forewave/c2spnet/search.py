"""Search a grid for the network that is best on validation, in a way that survives a kill."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from forewave.c2spnet.entries import rounds
from forewave.c2spnet.estimators import CompressedClassifier
from forewave.config.settings import NetworkSearch
from forewave.networks.training import Diverged
from forewave.runtime.progress import log
from forewave.storage.atomic_files import write_text


def search_grid(
    estimator: CompressedClassifier,
    grid: NetworkSearch,
    X: Any,
    y: np.ndarray,
    validation: np.ndarray,
    model: Path,
    what: str,
) -> list[dict[str, object]]:
    """Train each candidate of the grid, save the best at `model`, and return a row per training.

    `what` names the search in messages. With `halving`, the best candidates are trained again for
    more epochs, as `rounds` sets out.

    Settings that the estimator lacks are not searched. A candidate that diverges has its reason
    under `failure`, and no score. The rows are journalled beside `model`, so a second call goes on
    where the first was stopped.
    """
    journal = model.with_suffix(".json")
    checkpoint = model.with_suffix(".checkpoint")
    rows = json.loads(journal.read_text()) if journal.exists() else []
    searched = {key: x for key, x in grid.items() if key in estimator.get_params()}
    points = list(ParameterGrid(searched))
    first = 0
    for count, epochs in rounds(len(points), estimator.epochs, grid.get("halving", False)):
        for point in points[:count][len(rows) - first :]:
            candidate = clone(estimator).set_params(**point, epochs=epochs)
            row = point | {"epochs_allowed": epochs}
            try:
                candidate.fit(X, y, validation, checkpoint)
            except Diverged as error:
                log.warning("%s failed with %s: %s", what, point, error)
                checkpoint.unlink(missing_ok=True)
                rows.append(row | {"failure": str(error)})
            else:
                row |= candidate.history_.to_dict("records")[candidate.epoch_ - 1] | {"failure": ""}
                if all(_rank(row) < _rank(other) for other in rows):
                    candidate.save(model)
                rows.append(row)
            write_text(journal, json.dumps(rows))
        ranked = sorted(rows[first : first + count], key=_rank)
        points = [{key: row[key] for key in searched} for row in ranked]
        first += count
    return rows


def refit(kind: type[CompressedClassifier], X: Any, y: np.ndarray, model: Path, what: str) -> None:
    """Retrain the network stored at `model` on all of X, for the epochs it chose, and replace it.

    X includes the search's validation windows. If the training diverges, the file is deleted.
    """
    chosen = kind.load(model)
    checkpoint = model.with_suffix(".checkpoint")
    again = clone(chosen).set_params(epochs=chosen.epoch_, keep_best=False, patience=None)
    try:
        again.fit(X, y, None, checkpoint)
    except Diverged as error:
        log.warning("%s: refitting failed: %s", what, error)
        model.unlink()
        return
    if getattr(chosen.network_, "shortcut", None):  # no window is left to measure it on
        again.network_.shortcut.trust.copy_(chosen.network_.shortcut.trust)
    again.save(model)


def _rank(row: Mapping[str, Any]) -> tuple[float, float]:
    """Return a training's sort key: its validation error, then its loss. Failures come last."""
    if row["failure"]:
        return math.inf, math.inf
    return row["validation_error"], row["validation_loss"]
