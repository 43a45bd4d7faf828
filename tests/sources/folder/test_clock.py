"""Clock times of seizures and of files, and files that have no clock."""

from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from folders import edf, refusal, spans, starts, table
from hypothesis import given
from hypothesis import strategies as st

from forewave.preprocessing.plan import Protocol, plan_segments
from forewave.sources.folder import read_folder
from forewave.sources.folder.dates import parse_clock

LATE = datetime(2020, 2, 3, 23, 59)


@pytest.fixture
def night(folder):
    """Two minutes around midnight, and two from 01:00."""
    edf(folder / "a.edf", 0, start=LATE, seconds=120)
    edf(folder / "b.edf", 3660, start=LATE, seconds=120)
    return folder


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("file,onset,end", "a,23:59:50,00:00:20"),
        ("file,Seizure start time,Seizure end time", "a,23.59.50,0.00.20"),
        ("file,onset,end", "a,11:59:50 PM,12:00:20 a.m."),
        ("file,onset,duration", "a,23:59:50.000,0:00:30"),
        ("onset,duration", "23:59:50,30"),
        ("onset,end", "2020-02-03T23:59:50,2020-02-04 00:00:20"),
        ("onset,end", "03/02/2020 23:59:50,04/02/2020 00:00:20"),
        ("onset,end", "2/3/20 11:59:50 pm,2/4/20 12:00:20 am"),
        ("onset,duration", '"Mon, Feb 3rd, 2020 23:59:50",30'),
        ("date,onset,end", "03.02.2020,23:59:50,00:00:20"),
        ("date,onset,end", "03-FEB-2020,23:59:50,00:00:20"),
        ("file,elapsed onset,elapsed end", "a,00:00:50,00:01:20"),
    ],
)
def test_spellings_of_one_seizure(night, header, row):
    table(night, row, header=header)
    assert spans(read_folder(night)[0]) == [(50, 80)]


def test_a_time_after_midnight_finds_its_day_and_file(night):
    table(night, "00:00:30,5", "01:00:01,5", header="onset,duration")
    (timeline,) = read_folder(night)
    assert spans(timeline) == [(90, 95), (3661, 3666)]
    assert "read as the time of day" in timeline.notes[0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (
            "a,01:00:01,5",
            "line 2: '01:00:01' lies outside the recording: a.edf runs from 2020-02-03",
        ),
        ("a,2020-02-05 23:59:50,5", "lies outside"),
        ("a,2020-02-03T23:59:50Z,5", "has a time zone"),
        (",23:59:50,5", "could be 50 s into a.edf, 50 s into c.edf"),
        (",03/02/2020 23:59:50,5", "could be 50 s into a.edf, 50 s into c.edf"),
    ],
)
def test_a_time_that_fits_nowhere_or_twice_is_named(night, row, cause):
    edf(night / "c.edf", start=datetime(2020, 3, 2, 23, 59), seconds=120)
    table(night, row)
    assert cause in refusal(night)


def test_a_workbook_with_a_title_real_times_and_a_sheet_for_each_day(night):
    (night / "seizures.csv").unlink()
    book = openpyxl.Workbook()
    sheets = {
        "notes": [["nothing here"]],
        "Monday": [["Ward 3"], [], [None, "File", "Onset", "Duration"], [None, "a", 2.996, 1]],
        "Tuesday": [
            ["Date", "Onset", "Duration"],
            [date(2020, 2, 4), time(0, 0, 30), timedelta(seconds=5)],
            [None, datetime(2020, 2, 4, 1, 0, 1), time(0, 0, 5)],
        ],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(night / "Seizures.XLSX")
    assert spans(read_folder(night)[0]) == [(2.996, 3.996), (90, 95), (3661, 3666)]
    book["Monday"].append([None, "z", 1, 1])
    book.save(night / "Seizures.XLSX")
    assert "sheet Monday, line 5: there is no recording 'z'" in refusal(night)


@given(
    st.datetimes(datetime(1985, 1, 1), datetime(2084, 1, 1)).map(
        lambda t: t.replace(microsecond=0, fold=0)
    ),
    st.sampled_from(
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%d %B %Y", "%b %d, %Y", "%Y%m%d"]
    ),
    st.sampled_from([" %H:%M:%S", "T%H:%M:%S", " %H.%M.%S", " %I:%M:%S %p"]),
)
def test_the_true_time_is_always_among_the_readings(moment, day, of_day):
    assert moment in parse_clock(moment.strftime(day + of_day)).moments()


def anonymised(folder):
    for name in ("a.edf", "b.edf"):
        edf(folder / name, start=datetime(1985, 1, 1), seconds=60)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("file,start", ["a,2020-02-13 10:00:00", "b,2020-02-12 10:00:00"]),
        ("File;Date;Start time", ["a;13/02/2020;10:00", "b;12/02/2020;10:00"]),
        ("file,start", ["a,2020-03-29T12:00:00+02:00", "b,2020-03-28T11:00:00+01:00"]),
    ],
)
def test_a_table_of_starts_restores_the_clock(folder, header, rows):
    anonymised(folder)
    table(folder, *rows, header=header, name="starts.csv")
    (timeline,) = read_folder(folder)
    assert starts(timeline) == [("b.edf", 0), ("a.edf", 86400)]
    assert (timeline.no_clock, timeline.notes) == ("", ())


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["a,03/02/2020 10:00:00"], "line 2: the date may be 2020-02-03 or 2020-03-02"),
        (["a,10:00:00"], "is no date and time"),
        (["a,2020-02-03 10:00:00"] * 2, "a second time"),
        (["a,2020-02-03 10:00:00Z", "b,2020-02-04 10:00:00"], "only these starts have a time zone"),
        (["a,2020-02-03 10:00:00"], "b.edf: has an anonymised start"),
    ],
)
def test_a_doubtful_table_of_starts_is_refused(folder, rows, cause):
    anonymised(folder)
    table(folder, *rows, header="file,start", name="starts.csv")
    assert cause in refusal(folder)


@pytest.mark.parametrize("asked", [False, True])
def test_files_without_a_clock_allow_detection_and_prediction_within_each(folder, asked):
    anonymised(folder)
    if asked:
        edf(folder / "b.edf", 30, start=datetime(1985, 1, 1), seconds=60)
        assert "clock=false" in refusal(folder)
    table(folder, "a.edf,40,20")
    (timeline,) = read_folder(folder, clock=not asked)
    assert timeline.no_clock in timeline.notes[-1]
    short = {"interictal_before_s": 40, "interictal_after_s": 3600, "length_s": 10}
    plan = plan_segments(timeline, Protocol("ictal", **short))
    assert plan.groupby(["recording", "state"]).size().to_dict() == {
        (0, "ictal"): 2,
        (1, "interictal"): 6,
    }
    # The other file is too short to show that no seizure came within the hour before it.
    for lead_s, states in [(40, {"preictal"}), (41, set())]:
        plan = plan_segments(timeline, Protocol("preictal", 0, 30, lead_s, False, **short))
        assert set(plan.state) == states


@pytest.mark.parametrize("heading", ["Date of seizure", "Day", "Event date", "Date (dd/mm/yyyy)"])
def test_a_date_keeps_a_time_of_day_from_another_days_file(folder, heading):
    for day in (6, 7):
        edf(folder / f"{day}.edf", start=datetime(2020, 1, day, 9), seconds=60)
    table(folder, "2020-01-07,09:00:30,5,1.2.1951", header=f"{heading},time,duration,DOB")
    assert spans(read_folder(folder)[0]) == [(86430, 86435)]


@pytest.mark.parametrize(("minute", "has_clock"), [(1, True), (30, False)])
def test_one_anonymised_date_is_a_clock_only_for_files_that_follow_on(folder, minute, has_clock):
    for at in (0, minute):
        start = datetime(2000, 1, 1, 9, at)
        edf(folder / f"{at}.edf", start=start, seconds=60, recording="Startdate X X X X")
    assert ("anonymised date" in read_folder(folder)[0].no_clock) != has_clock


@pytest.mark.parametrize("blank", ["00.00.00", "", "xx.xx.xx"])
def test_a_blanked_date_is_no_clock_until_the_table_gives_one(folder, blank):
    for name in ("a.edf", "b.edf"):
        edf(folder / name, date=blank, recording="")
    assert "no start time" in read_folder(folder)[0].no_clock
    rows = ["a,2020-02-03 10:01:00", "b,2020-02-03 10:00:00"]
    table(folder, *rows, header="file,start", name="starts.csv")
    assert starts(read_folder(folder)[0]) == [("b.edf", 0), ("a.edf", 60)]


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, (*rows, time_format) in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "old" else "visible"
        for row in rows:
            sheet.append(row)
        sheet["B2"].number_format = time_format
    book.save(folder / "seizures.xlsx")


@pytest.mark.parametrize("time_format", ["mm:ss", "[h]:mm:ss"])
def test_a_cell_formatted_as_elapsed_time_is_no_time_of_day(tmp_path, time_format):
    edf(tmp_path / "a.edf", seconds=86400, rate_hz=1)
    row = ["a", time(0, 10, 5), 5]
    workbook(tmp_path, one=[["file", "onset", "duration"], row, time_format])
    assert "name the column 'elapsed onset'" in refusal(tmp_path)
    workbook(tmp_path, one=[["file", "elapsed onset", "duration"], row, time_format])
    assert spans(read_folder(tmp_path)[0]) == [(605, 610)]


def test_a_hidden_sheet_is_ignored_and_a_nearly_right_one_refused(tmp_path):
    edf(tmp_path / "a.edf", seconds=60)
    header = ["file", "onset", "duration"]
    workbook(tmp_path, one=[header, ["a", 1, 5], "0"], old=[header, ["a", 20, 5], "0"])
    assert spans(read_folder(tmp_path)[0]) == [(1, 6)]
    minutes = [["file", "onset", "duration (min)"], ["a", 20, 1], "0"]
    workbook(tmp_path, one=[header, ["a", 1, 5], "0"], two=minutes)
    assert "sheet two needs the columns" in refusal(tmp_path)
