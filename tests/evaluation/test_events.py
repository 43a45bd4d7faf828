from datetime import datetime
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from forewave.evaluation.events import as_events, score_events
from forewave.presentation.szcore import szcore_table


def segments(called, start_s=0, recording=0):
    starts = start_s + 5.0 * np.arange(len(called))
    columns = {"recording": recording, "prediction": np.asarray(called, int)}
    return pd.DataFrame({"start_s": starts, "end_s": starts + 5, **columns})


def scores(rows, seizures, recordings=((0, 3600),)):
    meta = {
        "protocol": {"length_s": 5},
        "recordings": [{"start_s": start, "duration_s": n} for start, n in recordings],
        "seizures": [{"onset_s": onset, "end_s": end} for onset, end in seizures],
    }
    return {name: value for name, value, *_ in score_events(rows, meta)}


def test_the_worked_example():
    ours = scores(segments(np.isin(range(720), [16, 17, 200, 201])), [(100, 160)])
    assert ours["event_f1"] == pytest.approx(0.667, abs=5e-4)
    assert (ours["false_detections_per_day"], ours["latency_s"]) == (24, -15)


@given(st.integers(0, 10000), st.sampled_from([0, 0.003, 0.03, 0.5]))
def test_scores_equal_those_of_timescoring_on_the_same_mask(seed, share):
    random = np.random.default_rng(seed)
    called = random.random(720) < share
    onsets = np.sort(random.choice(np.arange(0, 3200, 400), random.integers(4), replace=False))
    seizures = [(int(onset), int(onset + random.integers(5, 390))) for onset in onsets]
    theirs = EventScoring(
        Annotation(seizures, 1, 3603), Annotation(np.r_[called.repeat(5), 0, 0, 0], 1)
    )
    ours = scores(segments(called), seizures, [(0, 3603)])
    names = ["event_sensitivity", "event_precision", "event_f1", "false_detections_per_day"]
    expected = [theirs.sensitivity, theirs.precision, theirs.f1, theirs.fpRate]
    np.testing.assert_allclose([ours[name] for name in names], expected)


def test_a_gap_is_not_tested_time_and_a_seizure_across_adjoining_files_counts_once():
    rows = pd.concat([segments([0] * 20), segments([1] * 20, 100, 1), segments([1] * 20, 9000, 2)])
    ours = scores(rows, [(90, 120), (5000, 5030)], [(0, 100), (100, 100), (9000, 100)])
    assert [ours[name] for name in ("events", "events_detected", "false_detections")] == [1, 1, 1]
    assert (ours["hours_tested"], ours["latency_s"]) == pytest.approx((300 / 3600, 15))


def test_a_seizure_that_is_lost_for_a_while_is_one_detection():
    rows = segments(np.isin(range(100), [10, 11, 20, 38, 57]))
    events = as_events(rows[rows.prediction == 1])
    assert events[["start_s", "end_s"]].values.tolist() == [[50, 195], [285, 290]]


def test_szcore_gets_its_columns_a_date_and_a_row_even_without_a_detection():
    found = pd.DataFrame({"start_s": [90.0], "end_s": [130.0]})
    start = datetime(2020, 1, 2, 3, 4, 5, 678)
    texts = [szcore_table(found, 0, 100, start), szcore_table(found, 200, 300, None)]
    tables = [pd.read_csv(StringIO(text), sep="\t", keep_default_na=False) for text in texts]
    names = "onset duration eventType confidence channels dateTime recordingDuration"
    assert " ".join(tables[0]) == names
    assert pd.concat(tables).values.tolist() == [
        [90, 10, "sz", "n/a", "n/a", "2020-01-02 03:04:05", 100],
        [0, 100, "bckg", "n/a", "n/a", "2000-01-01 00:00:00", 100],
    ]
