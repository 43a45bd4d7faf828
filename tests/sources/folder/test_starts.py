"""When files start: made-up dates, starts that are given elsewhere, summer time and overlaps."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from edf_files import START
from folders import edf, extents, noted, read_one, refusal, sheet, spans, starts, table, tsv
from other_formats import write

DATED = ["edf", "vhdr", "fif", "EEG"]
HOUR = 3600


def files_at(folder, *moments, seconds=600, **fields):
    for i, moment in enumerate(moments, 1):
        start = datetime.fromisoformat(moment)
        edf(folder / f"{i}.edf", start=start, seconds=seconds, rate_hz=1, **fields)


@pytest.mark.parametrize("suffix", DATED)
def test_one_made_up_date_with_true_times_of_day_is_no_clock(folder, suffix):
    for i, hour in enumerate([19, 2, 11]):
        write(folder / f"{i}.{suffix}", start=datetime(2016, 1, 1, hour))
    timeline = read_one(folder)
    assert "anonymised date" in timeline.no_clock
    assert timeline.origin is None


@pytest.mark.parametrize(
    ("moments", "cause"),
    [
        (["2019-03-01 10:00", "2019-04-01 08:00"], "the day had been removed"),
        (["2000-12-31 10:00", "2000-01-02 08:00"], "the year had been removed"),
        (["1985-01-30 10:00", "1985-01-02 08:00"], "the month had been removed"),
        (["2019-06-12 10:00", "1985-01-01 08:00"], "the other files do not"),
        (["2019-06-12 10:00"] * 3, "the same time"),
        (["1970-01-01 10:00", "1970-01-01 14:00"], "anonymised date"),
        (["1899-12-30 10:00", "1899-12-30 14:00"], "anonymised date"),
        (["2019-12-31 22:00", "2020-01-01 08:00"], ""),
        (["2019-03-01 10:00", "2019-03-01 18:00"], ""),
        (["2076-11-06 10:00", "2076-11-08 18:00"], ""),
        (["2016-01-01 10:00", "2016-01-01 10:10"], ""),
    ],
)
def test_partly_kept_dates_are_no_clock_and_shifted_ones_are(folder, moments, cause):
    files_at(folder, *moments)
    no_clock = read_one(folder).no_clock
    assert cause in no_clock
    assert bool(no_clock) == bool(cause)


@pytest.mark.parametrize("suffix", [".vhdr", ".eeg", ".vmrk", ""])
@pytest.mark.parametrize("scans", ["sub-a/sub-a_scans.tsv", "sub-a/ses-1/sub-a_ses-1_scans.tsv"])
def test_scans_may_name_any_file_of_a_recording(tmp_path, suffix, scans):
    for run in (1, 2):
        write(tmp_path / f"sub-a/ses-1/ieeg/sub-a_ses-1_run-{run}_ieeg.vhdr")
    rows = [f"ieeg/sub-a_ses-1_run-{i}_ieeg{suffix},2020-05-0{i}T10:00:00" for i in (1, 2)]
    tsv(tmp_path / scans, "filename,acq_time", *rows)
    assert extents(read_one(tmp_path)) == [(0, 10), (86400, 86410)]


@pytest.mark.parametrize(
    ("name", "listed"),
    [("b.vhdr", "b.eeg"), ("b.set", "B.FDT"), ("b.EEG", "b.pnt"), ("b.fif.gz", "b")],
)
def test_a_listed_start_replaces_any_header(folder, name, listed):
    edf(folder / "a.edf", date="99.99.99", time="xx")
    write(folder / name)
    rows = ["a,2016-01-01 10:00:00", f"{listed},2016-01-01 12:00:00"]
    table(folder, *rows, header="file,start", name="starts.csv")
    table(folder, "2016-01-01 12:00:02,3", header="onset,duration")
    timeline = read_one(folder)
    assert (starts(timeline), spans(timeline)) == ([("a.edf", 0), (name, 7200)], [(7202, 7205)])
    assert "start" not in noted(timeline)


def test_starts_in_a_workbook_elsewhere(folder, tmp_path):
    files_at(folder, "1985-01-01", "1985-01-01")
    rows = [[1, datetime(2020, 2, 3, 10)], [2, datetime(2020, 2, 4)]]
    sheet(tmp_path / "times.xlsx", ["File", "Start"], *rows)
    assert extents(read_one(folder, starts=tmp_path / "times.xlsx"))[1][0] == 14 * HOUR


@pytest.mark.parametrize(
    ("start", "onset", "zone", "hours"),
    [
        ("2021-03-27 23:00", "2021-03-28 04:00:00", "Europe/Berlin", 4),
        ("2021-03-27 23:00", "2021-03-28 01:30:00", "europe/berlin", 2.5),
        ("2021-03-27 23:00", "04:00:00", "Europe/London", 4),
        ("2021-03-27 23:00", "2021-03-28T02:00:00Z", "Europe/Berlin", 4),
        ("2021-03-27 23:00", "2021-03-28 04:00:00", "UTC", 5),
        ("2021-03-27 23:00", "2021-03-28 04:00:00", "America/Chicago", 5),
        ("2021-03-13 23:00", "2021-03-14 04:00:00", "America/Chicago", 4),
        ("2021-10-30 23:00", "2021-10-31 04:00:00", "Europe/Berlin", 6),
        ("2021-10-30 23:00", "2021-10-31 02:30:00", "Europe/Berlin", None),
        ("2021-03-27 23:00", "2021-03-28 02:30:00", "Europe/Berlin", None),
        ("2021-03-27 23:00", "2021-03-28 04:00:00", None, None),
        ("2021-11-06 23:00", "2021-11-07 04:00:00", None, None),
    ],
)
def test_summer_time_within_a_file_is_right_or_refused(folder, start, onset, zone, hours):
    files_at(folder, start, seconds=8 * HOUR)
    table(folder, f"{onset},60", header="onset,duration")
    if hours is None:
        message = refusal(folder, time_zone=zone)
        assert "summer time" in message
        assert ("Set time_zone" in message) == (zone is None)
    else:
        assert spans(read_one(folder, time_zone=zone)) == [(hours * HOUR, hours * HOUR + 60)]


def test_offsets_in_the_table_of_starts_tell_of_summer_time(folder):
    files_at(folder, "1985-01-01", "1985-01-01", seconds=8 * HOUR)
    rows = ["1,2021-03-27 23:00:00+01:00", "2,2021-03-28 08:00:00+02:00"]
    table(folder, *rows, header="file,start", name="starts.csv")
    table(folder, "2021-03-28,04:00:00,60", header="date,onset,duration")
    timeline = read_one(folder)
    assert (spans(timeline), extents(timeline)[1][0]) == ([(14400, 14460)], 8 * HOUR)


def test_a_seizure_across_the_change_keeps_its_length(folder):
    files_at(folder, "2021-03-28 01:00", seconds=2 * HOUR)
    table(folder, "1,01:59:30,03:00:30", header="file,onset,end")
    assert spans(read_one(folder, time_zone="Europe/Berlin")) == [(3570, 3630)]


@pytest.mark.parametrize(
    "moments", [("2021-03-27 23:00", "2021-03-28 06:00"), ("2021-10-30 23:00", "2021-10-31 04:00")]
)
def test_summer_time_between_files_is_right_or_refused(folder, moments):
    files_at(folder, *moments, seconds=6 * HOUR)
    assert "summer time" in refusal(folder)
    timeline = read_one(folder, time_zone="Europe/Berlin")
    assert (extents(timeline)[1][0], timeline.notes) == (6 * HOUR, ())


def test_a_longer_gap_across_the_change_is_noted(folder):
    files_at(folder, "2021-03-27 10:00", "2021-03-28 10:00")
    assert "summer time may have begun" in noted(read_one(folder))
    assert extents(read_one(folder, time_zone="Europe/Berlin"))[1][0] == 23 * HOUR


def test_a_zone_or_a_start_that_does_not_exist_is_named(folder):
    files_at(folder, "2021-03-28 02:30")
    assert "`time_zone` cannot be 'Berlin'" in refusal(folder, time_zone="Berlin")
    assert "1.edf: starts in the hour" in refusal(folder, time_zone="Europe/Berlin")


@pytest.mark.parametrize("suffix", ["vhdr", "EEG"])
def test_summer_time_in_a_pause_within_a_file_is_right_or_refused(folder, suffix):
    pause = (400, datetime(2021, 3, 28, 3, 10))
    write(
        folder / f"a.{suffix}",
        events=[(6, 2, "sz")],
        start=datetime(2021, 3, 28, 1, 50),
        pauses=[pause],
    )
    how = {"seizure_label": ["sz"]}
    assert "summer time" in noted(read_one(folder, **how))
    timeline = read_one(folder, time_zone="Europe/Berlin", **how)
    assert (extents(timeline), spans(timeline)) == ([(0, 4), (1200, 1206)], [(1202, 1204)])


@pytest.mark.parametrize("suffix", DATED)
def test_an_overlap_of_seconds_is_trimmed(folder, suffix):
    write(folder / f"a.{suffix}", 60)
    later = write(folder / f"b.{suffix}", 60, start=START + timedelta(seconds=57))
    table(folder, "a,58,10")
    timeline = read_one(folder)
    assert (extents(timeline), spans(timeline)) == ([(0, 57), (57, 117)], [(58, 68)])
    assert f"a.{suffix} by 3 s" in noted(timeline)
    np.testing.assert_allclose(timeline.read(0, 5700, 5705), later[:2, :5], atol=0.06)


def test_hours_that_share_three_seconds(folder):
    files_at(folder, "2021-03-10 12:00:00", "2021-03-10 12:59:57", seconds=HOUR)
    assert sum(recording.duration_s for recording in read_one(folder).recordings) == 7197


def test_a_seizure_that_both_overlapping_files_mark_is_one(tmp_path):
    edf(tmp_path / "a.edf", 0, seconds=60, notes=[(52, 0, "sz onset"), (58, 0, "sz end")])
    edf(tmp_path / "b.edf", 50, seconds=60, notes=[(2, 0, "sz onset"), (8, 0, "sz end")])
    assert spans(read_one(tmp_path)) == [(52, 58)]


@pytest.mark.parametrize(
    ("marks", "later"),
    [
        ([(52, 0, "sz onset")], [(2, 0, "sz onset"), (20, 0, "sz end")]),
        ([(40, 0, "sz onset"), (55, 0, "sz end")], [(5, 0, "sz end")]),
    ],
)
def test_one_marker_that_both_overlapping_files_hold_is_one(tmp_path, marks, later):
    edf(tmp_path / "a.edf", 0, seconds=60, notes=marks)
    edf(tmp_path / "b.edf", 50, seconds=60, notes=later)
    assert spans(read_one(tmp_path)) == [(marks[0][0], 50 + later[-1][0])]


@pytest.mark.parametrize("decimals", [2, 3, 6])
def test_rounded_records_and_stamps_make_no_gap(folder, decimals):
    stamps = np.round(np.arange(2048) * 25 / 256, decimals)
    edf(folder / "a.edf", rate_hz=256, seconds=200, record_s="0.097656", stamps=stamps)
    edf(folder / "b.edf", 200, rate_hz=256)
    timeline = read_one(folder)
    assert (extents(timeline), timeline.recordings[0].rate_hz) == ([(0, 200), (200, 204)], 256)


@pytest.mark.parametrize("at_s", [4, 5])
def test_starts_in_whole_seconds_make_no_gap(folder, at_s):
    edf(folder / "a.edf", seconds=4.5, record_s=0.5)
    edf(folder / "b.edf", at_s)
    assert extents(read_one(folder)) == [(0, 4.5), (4.5, 8.5)]
