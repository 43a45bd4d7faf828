"""Scores a study's predictions, and reaches its verdicts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from forewave.errors import NoPatientLeft
from forewave.evaluation import verdicts
from forewave.evaluation.alarm_scores import score_stream
from forewave.evaluation.contest import score_clips
from forewave.evaluation.events import score_events
from forewave.evaluation.forecasts import score_forecasts
from forewave.evaluation.scores import COLUMNS, score_all
from forewave.methods import OWN
from forewave.methods.predictions import IDENTITY, KEYS, failures, join_predictions
from forewave.preprocessing.metadata import PlanMeta
from forewave.preprocessing.recorded import NEITHER
from forewave.runtime.progress import log
from forewave.storage import load_frame, load_present, read_meta, save_frame, skip_reasons
from forewave.storage.atomic_files import File


def score(
    predictions: Sequence[File],
    streams: Sequence[File],
    scores: File,
    threshold: float,
    seed: int,
    tests: Sequence[File] = (),
    same_person: Sequence[Sequence[str]] = (),
    notes: Sequence[str] = (),
) -> None:
    """Score all of a study's predictions, and store every score and verdict in `scores`.

    The metadata has the cohort's scores, and says what is missing. `streams` have the predictions
    of all held-out time, and `tests` the p-values against chance. `notes` say which methods were
    left out.
    """
    try:
        joined = join_predictions(predictions)
    except NoPatientLeft as nothing:
        log.warning("%s", nothing)
        columns = list(dict.fromkeys([*COLUMNS, *IDENTITY]))
        save_frame(
            scores, pd.DataFrame(columns=columns), missing=[*notes, *nothing.reasons], cohort=[]
        )
        return
    frames = [score_all(joined, seed), verdicts.leads(joined)]
    succeeded = frames[0][KEYS].drop_duplicates()
    missing = [*notes, *skip_reasons(predictions), *failures(joined)]
    for meta in load_present(read_meta, [*predictions, *streams, *tests]):
        missing += meta.get("missing", [])

    distrusted = set()
    for stream, meta in (pair for file in streams for pair in load_present(load_frame, [file])):
        unlike = _unlike_their_tests(stream, joined)
        distrusted |= {(meta["patient"], model) for model in unlike}
        missing += [
            f"{meta['patient']}: no alarms for {model}, as it predicted differently when it ran "
            "again. Seed all that is random in it, and predict each segment by itself."
            for model in unlike
        ]
        stream = stream[~stream.model.isin(unlike)]
        over_time = _score_over_time(stream, meta, threshold, seed, missing)
        frames += [frame.merge(succeeded, on=KEYS) for frame in over_time if len(frame)]

    simulated = {
        (about["patient"], split): np.array(draws)
        for about in load_present(read_meta, tests)
        for split, draws in about["simulated"].items()
    }
    if p_values := [frame for frame, _ in load_present(load_frame, tests) if len(frame)]:
        tested = pd.concat(p_values).merge(succeeded, on=KEYS)
        is_distrusted = [
            pair in distrusted for pair in zip(tested.patient, tested.model, strict=True)
        ]
        trusted = tested[~pd.Series(is_distrusted, dtype=bool)]
        frames.append(verdicts.against_chance(trusted, simulated))

    identities = joined[IDENTITY].drop_duplicates(KEYS)
    frame = pd.concat(filter(len, frames)).merge(identities, on=KEYS, how="left")
    cohort = (
        verdicts.cohort(frame, same_person, simulated) if frame.patient.nunique() > 1 else frame[:0]
    )
    save_frame(scores, frame, missing=missing, cohort=cohort.to_dict("records"))


def _score_over_time(
    stream: pd.DataFrame, meta: PlanMeta, threshold: float, seed: int, missing: list[str]
) -> list[pd.DataFrame]:
    """Return the score rows of a detector's events, or a predictor's alarms and forecasts.

    A contest's clips get their AUC. What cannot be scored adds a note to `missing`.
    """
    if meta["protocol"]["target"] == "ictal":
        by_model = stream.groupby(KEYS, sort=False)
        rows = [(*key, *row) for key, of_model in by_model for row in score_events(of_model, meta)]
        return [pd.DataFrame(rows, columns=COLUMNS)]
    if meta.get("is_labelled"):
        missing.append(f"{meta['patient']}: no alarms and no forecasts, as {meta['no_clock']}.")
        return [score_clips(stream)]
    stream = stream[stream.is_usable]
    rows = []
    if meta["no_clock"]:
        missing.append(f"{meta['patient']}: no forecasts, as the time between files is unknown.")
    else:
        by_model = stream.groupby(KEYS, sort=False)
        rows = [(*key, *row) for key, of_model in by_model for row in score_forecasts(of_model)]
    alarms = score_stream(stream[stream.state != NEITHER], meta, threshold, seed)
    missing += [
        f"{meta['patient']}: no alarm scores under the {split} split, as the held-out time "
        "of one state is too broken for an alarm to fire."
        for split in sorted(set(stream.split) - set(alarms.split))
    ]
    return [alarms, pd.DataFrame(rows, columns=COLUMNS)]


def _unlike_their_tests(stream: pd.DataFrame, tested: pd.DataFrame) -> list[str]:
    """Return the users' models whose streamed predictions differ from those that were scored."""
    pairs = stream[stream.setting == OWN].merge(tested, on=[*KEYS, "fold", "start_s"])
    differs = (pairs.probability_x - pairs.probability_y).abs() > 1e-3
    return list(pairs.model[differs].unique())
