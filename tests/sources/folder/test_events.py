"""Seizures from annotations, and from BIDS and SzCORE folders."""

import json
import re
import shutil
from datetime import datetime

import pytest
from folders import edf, refusal, spans, starts, table
from sidecars import with_signals

from forewave.sources.folder import Reading, Survey, read_folder


@pytest.mark.parametrize(
    ("notes", "how"),
    [
        ([(10, 20, "Seizure")], {}),
        ([(10, 20, "Seizure@@C3"), (12, 18, "Seizure@@C4")], {}),
        ([(10, 20, "SZ_foc_ia"), (10, 15, "sz")], {}),
        ([(10, 0, "sz onset"), (30, 0, "sz offset"), (5, 0, "no seizure")], {}),
        ([(10, 1, "Seizure #1 start"), (30, 1, "End of seizure 1")], {}),
        ([(10, 0, "sz_onset"), (30, 0, "sz_end")], {}),
        ([(10, 20, "Anfall"), (40, 5, "seizure")], {"seizure_label": ["anfall"]}),
        ([(10, 20, "crise (focale)")], {"seizure_label": ["crise (*"]}),
        (
            [(10, 0, "EEC"), (30, 0, "Ende")],
            {"seizure_label": ["EEC"], "seizure_end_label": ["ende"]},
        ),
    ],
)
def test_annotations_give_the_seizure(tmp_path, notes, how):
    edf(tmp_path / "a.edf", seconds=60, notes=notes)
    assert spans(read_folder(tmp_path, **how)[0]) == [(10, 30)]


def test_an_annotation_after_a_gap_counts_from_the_first_sample(tmp_path):
    edf(tmp_path / "a.edf", stamps=[0.5, 1.5, 100.5, 101.5], notes=[(101.5, 1, "seizure")])
    (timeline,) = read_folder(tmp_path)
    assert spans(timeline) == [(101, 102)]
    assert timeline.read(1, 10, 11).item() == 30


@pytest.mark.parametrize(
    ("first", "second"), [((50, 0, "sz onset"), (5, 0, "sz end")), ((50, 10, "sz"), (0, 5, "sz"))]
)
def test_a_seizure_runs_on_into_the_next_file(tmp_path, first, second):
    edf(tmp_path / "b.edf", 0, seconds=60, notes=[first])
    edf(tmp_path / "a.edf", 60, seconds=60, notes=[second])
    assert spans(read_folder(tmp_path)[0]) == [(50, 65)]


@pytest.mark.parametrize(
    ("notes", "cause"),
    [
        ([(10, 0, "seizure")], "a.edf, at 10 s: 'seizure' has no end"),
        ([(10, 5, "seizure"), (50, 0, "seizure end")], "at 50 s: 'seizure end' follows no onset"),
        (
            [(10, 1, "sz onset"), (30, 1, "sz onset"), (40, 1, "sz end")],
            "at 10 s: 'sz onset' has no",
        ),
        ([(90_000, 5, "seizure")], "is past the end of a.edf"),
        ([(10, 5, "Anfall")], "set seizure_label=LABEL to one of 'Anfall'"),
    ],
)
def test_annotations_that_leave_doubt_are_named(tmp_path, notes, cause):
    edf(tmp_path / "a.edf", seconds=60, notes=notes)
    assert cause in refusal(tmp_path)


def test_free_text_is_shown_in_the_terminal_but_stored_nowhere(tmp_path):
    edf(tmp_path / "a.edf", notes=[(1, 1, "seizure"), (2, 0, "Harry turns")])
    survey = Survey(tmp_path, Reading())
    assert "'Harry turns'" in survey.remarks[0]
    assert "Harry" not in repr(survey.timelines)


def test_a_table_comes_first_unless_a_label_is_set(folder):
    edf(folder / "a.edf", notes=[(1, 1, "seizure")])
    table(folder, "a,2,1")
    assert spans(read_folder(folder)[0]) == [(2, 3)]
    assert spans(read_folder(folder, seizure_label=["seizure"])[0]) == [(1, 2)]


def test_real_chbmit_tables_give_the_summarys_seizures_on_one_clock(real_data, tmp_path):
    (timeline,) = read_folder(
        with_signals(real_data("bids-sidecars") / "nm000110_chbmit", tmp_path)
    )
    summary = next(real_data("chbmit").rglob("chb01-summary.txt")).read_text()
    published = re.findall(r"Start Time: (\d+) seconds\s+Seizure End Time: (\d+)", summary)
    assert (timeline.patient, len(timeline.recordings), timeline.no_clock) == ("sub-chb01", 42, "")
    files = [next(r for r in timeline.recordings if r.end_s > s.onset_s) for s in timeline.seizures]
    within = [
        (a - r.start_s, b - r.start_s) for (a, b), r in zip(spans(timeline), files, strict=True)
    ]
    assert within == [(int(a), int(b)) for a, b in published]
    assert [re.search(r"run-(\d+)", r.name)[1] for r in timeline.recordings[8:11]] == [
        "9",
        "10",
        "11",
    ]
    assert timeline.recordings[10].start_s - timeline.recordings[9].start_s == 3607


def test_real_hup_tables_have_no_clock_bad_channels_and_paired_markers(real_data, tmp_path):
    (timeline,) = read_folder(with_signals(real_data("bids-sidecars") / "ds004100_hup", tmp_path))
    assert (len(timeline.channels), len(timeline.seizures), timeline.mains_hz) == (36, 3, 60)
    assert spans(timeline)[0] == (120, 317.998)
    assert "before the end of" in timeline.no_clock


def run(root, name, events=None, **fields):
    edf(root / f"{name}_eeg.edf", seconds=60, start=datetime(1985, 1, 1), **fields)
    if events:
        (root / f"{name}_events.tsv").write_text("\n".join(events).replace(",", "\t"))


SZCORE = "onset,duration,eventType,confidence,channels,dateTime,recordingDuration"


@pytest.fixture
def szcore(tmp_path):
    rows = {
        "01": ["0.00,60.00,bckg,n/a,n/a,2016-05-02 10:00:00,60"],
        "02": ["2.996,10,sz_foc_ia,n/a,n/a,2016-05-01 10:00:00,60"],
    }
    for session, own in rows.items():
        name = f"sub-01/ses-{session}/eeg/sub-01_ses-{session}_task-szMonitoring_run-00"
        run(
            tmp_path,
            name,
            [SZCORE, *own],
            labels=["C3", "C4", "X1"],
            unit="",
            physical_min=-3.2767,
            physical_max=3.2767,
        )
    (tmp_path / "channels.tsv").write_text(
        "name\ttype\tunits\tstatus\nC3\tEEG\tmV\tgood\nC4\tEEG\tmV\tbad\nX1\tECG\tmV\tn/a"
    )
    (tmp_path / "task-szMonitoring_eeg.json").write_text(json.dumps({"PowerLineFrequency": 50}))
    (tmp_path / "task-other_eeg.json").write_text(json.dumps({"PowerLineFrequency": 60}))
    shutil.copytree(tmp_path / "sub-01", tmp_path / "derivatives/clean/sub-01")
    return tmp_path


def test_szcore_sessions_share_a_clock_and_background_is_no_seizure(szcore):
    (timeline,) = read_folder(szcore)
    assert [(name.split("/")[1], at) for name, at in starts(timeline)] == [
        ("ses-02", 0),
        ("ses-01", 86400),
    ]
    assert (spans(timeline), timeline.mains_hz) == ([(2.996, 12.996)], 50)
    assert (timeline.channels, timeline.read(0, 5, 6).item()) == (("C3",), 0.5)
    assert set(timeline.notes) == {
        "Left out, marked bad: C4.",
        "Left out, not EEG: X1.",
    }


def test_one_subjects_folder_is_one_patient(szcore):
    (timeline,) = read_folder(szcore / "sub-01", unknown_unit="uV")
    assert (timeline.patient, len(timeline.recordings)) == ("sub-01", 2)


def test_a_start_that_the_shifted_scans_lack_is_not_taken_from_the_header(tmp_path):
    for number in (1, 2):
        run(tmp_path, f"sub-a/eeg/sub-a_run-{number}")
    rows = ["eeg/sub-a_run-1_eeg.edf\t1920-01-01T10:00:00", "eeg/sub-a_run-2_eeg.edf\tn/a"]
    table(tmp_path, *rows, header="filename\tacq_time", name="sub-a/sub-a_scans.tsv")
    assert "no start time for sub-a/eeg/sub-a_run-2_eeg.edf" in read_folder(tmp_path)[0].no_clock


def test_bad_sidecars_are_named_with_their_lines(tmp_path):
    rows = ["n/a,n/a,blink", "n/a,5,seizure", "10,n/a,seizure", "20,-5,seizure", "70,5,seizure"]
    run(tmp_path, "sub-a/eeg/sub-a_task-x", ["onset,duration,trial_type", *rows])
    (tmp_path / "eeg.json").write_text("{")
    message = refusal(tmp_path)
    for cause in [
        "3: 'seizure' has no onset",
        "4: 'seizure' has no end",
        "5: 'seizure' has no end",
        "6: the onset, 70 s",
    ]:
        assert f"_events.tsv, line {cause}" in message
    assert "eeg.json: is not a JSON object" in message
    assert len(message.splitlines()) == 5


def test_bids_falls_back_on_annotations_and_names_a_table_that_fits_no_run(tmp_path):
    run(tmp_path, "sub-a/eeg/sub-a_run-01", notes=[(10, 5, "seizure")])
    table(tmp_path / "sub-a/eeg", "30\t5", header="onset\tduration", name="sub-a_run-1_events.tsv")
    (tmp_path / "eeg.json").write_text(json.dumps({"PowerLineFrequency": "50 Hz"}))
    (timeline,) = read_folder(tmp_path)
    assert (spans(timeline), timeline.mains_hz) == ([(10, 15)], 50)
    assert any(note.startswith("sub-a_run-1_events.tsv: not read") for note in timeline.notes)


@pytest.mark.parametrize("name", ["p1/seizures.csv", "p1/Starts.csv", "seizures.xls"])
def test_a_table_that_would_go_unread_is_named(tmp_path, name):
    edf(tmp_path / "p1/a.edf", seconds=60, notes=[(10, 5, "seizure")])
    table(tmp_path, name=name)
    assert f"has {name}, which would not be read" in refusal(tmp_path)


def test_annotations_of_a_patient_whom_the_table_lacks_are_noted(folder):
    for patient in ("p1", "p2"):
        edf(folder / patient / "a.edf", seconds=60, notes=[(10, 5, "seizure")])
    table(folder, "p1/a,20,5")
    listed, unlisted = read_folder(folder)
    assert (spans(listed), listed.notes, spans(unlisted)) == ([(20, 25)], (), [])
    assert "seizures marked here are not used" in unlisted.notes[0]
