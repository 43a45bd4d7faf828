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
    for stream, meta in load_present(load_frame, streams):
        if len(alarms := score_stream(stream, meta, threshold, seed)):
            frames.append(alarms[pd.MultiIndex.from_frame(alarms[KEYS]).isin(scored)])
    save_frame(scores, pd.concat(frames), missing=skip_reasons(predictions) + failures(joined))
