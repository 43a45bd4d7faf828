"""Train each point of a grid and keep the best on validation, in a way that survives a kill."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from forewave.c2spnet.estimators import CompressedClassifier
from forewave.files import write_text
from forewave.networks.training import Diverged
from forewave.progress import log
from forewave.settings import NetworkSearch


def search_grid(
    estimator: CompressedClassifier,
    grid: NetworkSearch,
    X: Any,
    y: np.ndarray,
    validation: np.ndarray,
    model: Path,
    what: str,
) -> list[dict[str, object]]:
    """Leave the best candidate's weights at `model`, and return a row for each candidate.

    `what` names the training in messages.

    Settings that the estimator lacks are not searched. A candidate that diverges has its reason
    under `failure`, and no score. The rows are journalled beside `model`, so a second call goes on
    where the first was stopped.
    """
    journal = model.with_suffix(".json")
    checkpoint = model.with_suffix(".checkpoint")
    rows = json.loads(journal.read_text()) if journal.exists() else []
    points = ParameterGrid({key: x for key, x in grid.items() if key in estimator.get_params()})
    for point in list(points)[len(rows) :]:
        candidate = clone(estimator).set_params(**point)
        try:
            candidate.fit(X, y, validation, checkpoint)
        except Diverged as error:
            log.warning("%s failed with %s: %s", what, point, error)
            checkpoint.unlink(missing_ok=True)
            rows.append(point | {"failure": str(error)})
        else:
            kept = candidate.history_.to_dict("records")[candidate.epoch_ - 1]
            if all(_rank(kept) < _rank(row) for row in rows if not row["failure"]):
                candidate.save(model)
            rows.append(point | kept | {"failure": ""})
        write_text(journal, json.dumps(rows))
    return rows


def refit(kind: type[CompressedClassifier], X: Any, y: np.ndarray, model: Path, what: str) -> None:
    """Train the search's choice again for as many epochs, with its validation windows too."""
    chosen = kind.load(model)
    checkpoint = model.with_suffix(".checkpoint")
    again = clone(chosen).set_params(epochs=chosen.epoch_, keep_best=False)
    try:
        again.fit(X, y, None, checkpoint).save(model)
    except Diverged as error:
        log.warning("%s: refitting failed: %s", what, error)
        model.unlink()


def _rank(row: Mapping[str, Any]) -> tuple[float, float]:
    return row["validation_error"], row["validation_loss"]
