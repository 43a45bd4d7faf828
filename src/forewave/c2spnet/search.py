"""Train each point of a grid and keep the best on validation, in a way that survives a kill."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from forewave.c2spnet.estimators import CompressedClassifier
from forewave.files import write_text
from forewave.networks.training import Diverged
from forewave.progress import log


def search(
    estimator: CompressedClassifier,
    grid: Mapping[str, Sequence[Any]],
    X: Any,
    y: np.ndarray,
    validation: np.ndarray,
    model: Path,
    keys: Mapping[str, Any],
    **meta: Any,
) -> list[dict[str, Any]]:
    """Leave the best candidate's weights at `model`, and return a row for each candidate.

    `keys` name the training in messages and, with `meta`, in the stored file.

    Settings that the estimator lacks are not searched. A candidate that diverges has its reason
    under `failure`, and no score. The rows are journalled beside `model`, so a second call goes on
    where the first was stopped.
    """
    journal, checkpoint = model.with_suffix(".json"), model.with_suffix(".checkpoint")
    rows = json.loads(journal.read_text()) if journal.exists() else []
    points = ParameterGrid({key: grid[key] for key in grid if key in estimator.get_params()})
    for point in list(points)[len(rows) :]:
        candidate = clone(estimator).set_params(**point)
        try:
            candidate.fit(X, y, validation, checkpoint)
        except Diverged as error:
            log.warning(
                "%s failed with %s: %s",
                ", ".join(f"{k} {v}" for k, v in keys.items()),
                point,
                error,
            )
            checkpoint.unlink(missing_ok=True)
            rows.append(point | {"failure": str(error)})
        else:
            kept = candidate.history_.to_dict("records")[candidate.epoch_ - 1]
            if all(_rank(kept) < _rank(row) for row in rows if not row["failure"]):
                candidate.save(model, **keys, **meta)
            rows.append(point | kept | {"failure": ""})
        write_text(journal, json.dumps(rows))
    return rows


def refit(
    kind: type[CompressedClassifier], X: Any, y: np.ndarray, model: Path, keys: Mapping[str, Any]
) -> None:
    """Train the search's choice again for as many epochs, with its validation windows too."""
    chosen, checkpoint = kind.load(model), model.with_suffix(".checkpoint")
    again = clone(chosen).set_params(epochs=chosen.epoch_, keep_best=False)
    try:
        again.fit(X, y, None, checkpoint).save(model, **keys)
    except Diverged as error:
        log.warning("%s: refitting failed: %s", keys["patient"], error)
        model.unlink()


def _rank(row: Mapping[str, Any]) -> tuple[float, float]:
    return row["validation_error"], row["validation_loss"]
