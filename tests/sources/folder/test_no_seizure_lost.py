"""No seizure is lost or changed in silence, whichever file, column or cell format holds it."""

from datetime import datetime, time, timedelta

import numpy as np
import pytest
from edf_files import START, write_edf
from folders import edf, extents, noted, read_one, refusal, replace_in, sheet, spans, table, tsv
from other_formats import EVERY_FORMAT, write

from forewave.preprocessing.plan import Protocol, plan_segments
from forewave.sources.timeline import NO_SIGNAL

HEADER = ["file", "onset", "duration"]
RUN = "sub-a/eeg/sub-a_task-x"


@pytest.mark.parametrize("shown", ["h:mm", "hh:mm", "[h]:mm", "h:mm;@", "[$-409]h:mm"])
def test_minutes_and_seconds_that_excel_took_for_hours_and_minutes(tmp_path, shown):
    edf(tmp_path / "a.edf")
    sheet(tmp_path / "seizures.xlsx", HEADER, ["a", 1, time(0, 45)], C2=shown)
    assert "ambiguous" in refusal(tmp_path)


def test_minutes_over_23_that_excel_took_for_hours(tmp_path):
    edf(tmp_path / "a.edf", seconds=60)
    sheet(tmp_path / "seizures.xlsx", HEADER, ["a", 1, timedelta(hours=25, minutes=30)])
    assert "line 2" in refusal(tmp_path)


@pytest.mark.parametrize("shown", ["h:mm:ss", "mm:ss", "[h]:mm:ss", "mm:ss.0", "[mm]:ss"])
def test_a_duration_that_shows_its_seconds(tmp_path, shown):
    edf(tmp_path / "a.edf", seconds=60)
    sheet(tmp_path / "seizures.xlsx", HEADER, ["a", 1, time(0, 0, 45)], C2=shown)
    assert spans(read_one(tmp_path)) == [(1, 46)]


def test_a_row_of_formulas_without_values_is_noted(tmp_path):
    edf(tmp_path / "a.edf", seconds=60)
    sheet(tmp_path / "seizures.xlsx", HEADER, ["a", 1, 5], ["a", "=B2+20", "=C2"])
    assert "ignored rows without times" in noted(read_one(tmp_path))


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("trial_type,value", ["STATUS,seizure"]),
        ("trial_type,value", ["seizure,3"]),
        ("eventType,trial_type", ["n/a,sz_foc"]),
        ("trial_type,value", ["Comment/seizure,1"]),
        ("trial_type,note", ["mark,Seizure", "mark,blink"]),
        ("description", ["seizure"]),
    ],
)
def test_any_column_of_events_may_name_the_seizure(tmp_path, header, rows):
    edf(tmp_path / f"{RUN}_eeg.edf", seconds=60)
    timed = [f"{10 + 20 * i},5,{row}" for i, row in enumerate(rows)]
    tsv(tmp_path / f"{RUN}_events.tsv", f"onset,duration,{header}", *timed)
    assert spans(read_one(tmp_path)) == [(10, 15)]


def test_decimal_commas_in_edf_annotations(tmp_path):
    edf(tmp_path / "a.edf", stamps=[0.5, 1.5, 2.5, 3.5], notes=[(1.5, 1.5, "sz")])
    replace_in(tmp_path / "a.edf", b".5\x14", b",5\x14")
    replace_in(tmp_path / "a.edf", b".5\x15", b",5\x15")
    assert spans(read_one(tmp_path)) == [(1, 2.5)]


@pytest.mark.parametrize("marker", [b"Seizure,", b"Comment,Seizure", b"Seizure,S  1", b"sz,1"])
def test_either_field_of_a_brainvision_marker_may_name_it(tmp_path, marker):
    write(tmp_path / "a.vhdr", events=[(2, 3, "x")])
    replace_in(tmp_path / "a.vmrk", b"Comment,x", marker)
    assert spans(read_one(tmp_path)) == [(2, 5)]


@pytest.mark.parametrize("v73", [False, True])
def test_any_field_of_an_eeglab_event_may_name_it(tmp_path, v73):
    fields = [(name, object) for name in ("type", "latency", "duration", "value")]
    rows = [("STATUS", 201.0, 300.0, "seizure"), ("STATUS", 701.0, np.empty(0), "blink")]
    write(tmp_path / "a.set", event=np.array(rows, fields), v73=v73)
    assert spans(read_one(tmp_path)) == [(2, 5)]


@pytest.mark.parametrize("v73", [False, True])
def test_a_numeric_boundary_in_eeglab_is_a_gap(tmp_path, v73):
    events = [(59.995, 600, -99.0), (90, 10, 7.0), (100, 5, 71.0)]
    write(tmp_path / "a.set", 120, events, v73=v73)
    timeline = read_one(tmp_path, seizure_label=["7"])
    assert (extents(timeline), spans(timeline)) == ([(0, 60), (660, 720)], [(690, 700)])


@pytest.mark.parametrize("name", ["b-marks.edf", "b.annotations.edf", "seizures.edf"])
@pytest.mark.parametrize("later_s", [0, 7])
def test_a_file_of_annotations_alone_marks_the_recording_at_its_time(tmp_path, name, later_s):
    edf(tmp_path / "a.edf", 0, seconds=60, notes=[(10, 5, "seizure")])
    edf(tmp_path / "b.edf", 100, seconds=60)
    start = START + timedelta(seconds=100 + later_s)
    write_edf(tmp_path / name, [], 1, [], start, stamps=[0], notes=[(20 - later_s, 5, "seizure")])
    assert spans(read_one(tmp_path)) == [(10, 15), (120, 125)]


def test_a_file_of_annotations_that_fits_no_recording_is_refused(tmp_path):
    edf(tmp_path / "a.edf", seconds=60, notes=[(10, 5, "seizure")])
    write_edf(tmp_path / "m.edf", [], 1, [], datetime(2001, 2, 3), stamps=[0], notes=[(2, 5, "sz")])
    assert "m.edf: marks seizures" in refusal(tmp_path)


@pytest.mark.parametrize(
    "name", ["a.edf.seizures", "a.csv_bi", "Seizure list.xlsx", "a-annot.fif", "a_events.tsv"]
)
def test_another_list_of_seizures_is_named(folder, name):
    edf(folder / "a.edf")
    (folder / name).touch()
    assert f"{name}: not read" in noted(read_one(folder))


@pytest.mark.parametrize("name", EVERY_FORMAT)
def test_marks_that_the_table_lacks_are_noted(folder, name):
    write(folder / name, events=[(2, 3, "sz")])
    assert "seizures marked here are not used" in noted(read_one(folder))


@pytest.mark.parametrize("name", ["a.edf", "a.vhdr", "a.set", "a.v73.set", "a.EEG"])
def test_a_seizure_that_is_marked_beyond_the_signal_is_kept_whole(tmp_path, name):
    write(tmp_path / name, events=[(8, 5, "sz"), (30, 5, "sz")])
    timeline = read_one(tmp_path)
    assert spans(timeline) == [(8, 13), (30, 35)]
    assert [seizure.excluded for seizure in timeline.seizures] == ["", NO_SIGNAL]


@pytest.mark.parametrize(
    ("onset", "at_s"),
    [("2020-01-02 09:21:17", 1200), ("09:21:17", 1200), ("2020-01-02 08:51:17", -600)],
)
def test_a_seizure_without_signal_keeps_interictal_time_away(folder, onset, at_s):
    edf(folder / "a.edf", 0, seconds=600, rate_hz=1)
    edf(folder / "b.edf", 1800, seconds=600, rate_hz=1)
    table(folder, f"{onset},60", header="onset,duration")
    timeline = read_one(folder)
    assert (spans(timeline), timeline.seizures[0].excluded) == ([(at_s, at_s + 60)], NO_SIGNAL)
    assert "has no signal" in noted(timeline)
    protocol = Protocol("ictal", interictal_before_s=900, interictal_after_s=900, length_s=10)
    plan = plan_segments(timeline, protocol)
    assert set(plan.state) == {"interictal"}
    assert ((plan.end_s <= at_s - 900) | (plan.start_s >= at_s + 960)).all()


def test_a_seizure_in_a_gap_of_its_file_has_no_signal(folder):
    edf(folder / "a.edf", stamps=[0, 1, 100, 101])
    table(folder, "a,50,5")
    assert read_one(folder).seizures[0].excluded == NO_SIGNAL


@pytest.mark.parametrize("kind", ["PNES", "artifact", "non-epileptic event"])
def test_a_type_that_is_not_epileptic_is_noted(folder, kind):
    edf(folder / "a.edf")
    table(folder, f"a,1,2,{kind}", header="file,onset,duration,type")
    assert "not epileptic" in noted(read_one(folder))


@pytest.mark.parametrize(
    ("at_s", "label", "is_noted"),
    [
        (200, "Seizure (left arm)", True),
        (200, "possible sz", True),
        (12, "Seizure (left arm)", False),
        (200, "no seizure", False),
        (200, "post-ictal", False),
    ],
)
def test_another_label_that_mentions_a_seizure_is_noted(tmp_path, at_s, label, is_noted):
    edf(tmp_path / "a.edf", seconds=300, notes=[(10, 5, "seizure"), (at_s, 5, label)])
    assert ("mention a seizure" in noted(read_one(tmp_path))) == is_noted
