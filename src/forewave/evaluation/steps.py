"""The job that scores a study."""

import pandas as pd

from forewave.evaluation.alarm_scores import score_stream
from forewave.evaluation.predictions import KEYS, failures
from forewave.evaluation.scores import score_all
from forewave.files import File
from forewave.storage import join_frames, load_frame, load_present, save_frame, skip_reasons


def score(
    predictions: list[File], streams: list[File], scores: File, threshold: float, seed: int
) -> None:
    """Store every score, and in the metadata a sentence for each that is missing."""
    joined = join_frames(predictions)
    frames = [score_all(joined, seed)]
    scored = pd.MultiIndex.from_frame(frames[0][KEYS])  # which leaves out failed models
    missing = skip_reasons(predictions) + failures(joined)
    for stream, meta in load_present(load_frame, streams):
        alarms = score_stream(stream, meta, threshold, seed)
        if len(alarms):
            frames.append(alarms[pd.MultiIndex.from_frame(alarms[KEYS]).isin(scored)])
        missing += [
            f"{meta['patient']}: no alarm scores under the {split} split, as the held-out time "
            "of one state is too broken for an alarm to fire."
            for split in sorted(set(stream.split) - set(alarms.split))
        ]
    save_frame(scores, pd.concat(frames), missing=missing)
