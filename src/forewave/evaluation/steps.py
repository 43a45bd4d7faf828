"""The job that scores a study."""

from collections.abc import Sequence

import pandas as pd

from forewave.evaluation.alarm_scores import score_stream
from forewave.evaluation.scores import score_all
from forewave.files import File
from forewave.methods import OWN
from forewave.methods.predictions import IDENTITY, KEYS, failures, join_predictions
from forewave.storage import load_frame, load_present, save_frame, skip_reasons


def score(
    predictions: Sequence[File], streams: Sequence[File], scores: File, threshold: float, seed: int
) -> None:
    """Store every score, and in the metadata a sentence for each that is missing."""
    joined = join_predictions(predictions)
    frames = [score_all(joined, seed)]
    succeeded = frames[0][KEYS].drop_duplicates()
    missing = skip_reasons(predictions) + failures(joined)
    for stream, meta in load_present(load_frame, streams):
        unlike = _unlike_their_tests(stream, joined)
        missing += meta.get("missing", [])
        missing += [
            f"{meta['patient']}: no alarms for {model}, as it predicted differently when it ran "
            "again. Seed all that is random in it, and predict each segment by itself."
            for model in unlike
        ]
        alarms = score_stream(stream[~stream.model.isin(unlike)], meta, threshold, seed)
        if len(alarms):
            frames.append(alarms.merge(succeeded, on=KEYS))
        missing += [
            f"{meta['patient']}: no alarm scores under the {split} split, as the held-out time "
            "of one state is too broken for an alarm to fire."
            for split in sorted(set(stream.split) - set(alarms.split))
        ]
    identities = joined[IDENTITY].drop_duplicates(KEYS)
    save_frame(scores, pd.concat(frames).merge(identities, on=KEYS, how="left"), missing=missing)


def _unlike_their_tests(stream: pd.DataFrame, tested: pd.DataFrame) -> list[str]:
    """The users' models whose streamed predictions are not those of the model that was scored."""
    pairs = stream[stream.setting == OWN].merge(tested, on=[*KEYS, "fold", "start_s"])
    differs = (pairs.probability_x - pairs.probability_y).abs() > 1e-3
    return list(pairs.model[differs].unique())
