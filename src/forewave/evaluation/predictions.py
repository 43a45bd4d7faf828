"""One schema for every model's predictions, so that scores and plots are written once."""

import numpy as np
import pandas as pd

KEYS = ["patient", "model", "setting", "split"]
"""The columns that tell one set of predictions from another."""
OWN = "own"
"""The `setting` of a user's own model."""


def prediction_frame(
    segments: pd.DataFrame,
    probability: np.ndarray,
    *,
    patient: str,
    model: str,
    setting: str,
    split: str,
    fold: int,
) -> pd.DataFrame:
    """A row per segment: its place in time, its `label`, and the `probability` of label 1."""
    return pd.DataFrame(
        {"patient": patient, "model": model, "setting": setting, "split": split, "fold": fold}
        | {name: segments[name].to_numpy() for name in ("start_s", "end_s", "seizure", "block")}
        | {
            "label": (segments.seizure >= 0).to_numpy(int),
            "probability": np.asarray(probability, float),
            "prediction": (probability > 0.5).astype(int),
        }
    )


def failures(predictions: pd.DataFrame) -> list[str]:
    """A sentence for each model that failed to train in some fold, and so has no score."""
    failed = predictions[predictions.probability.isna()].drop_duplicates(KEYS)
    return [
        f"{row.patient}: {row.model} at {row.setting} has no {row.split} score, as its loss turned "
        "NaN. Try a lower learning rate."
        for row in failed.itertuples()
    ]
