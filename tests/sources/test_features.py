"""Tables over time, against the values and times that were planted in them."""

import json
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from helpers import HOME
from hypothesis import given
from hypothesis import strategies as st

from forewave.config.loading import load_config
from forewave.errors import InputError
from forewave.sources.features import (
    SOURCE,
    cells,
    holds_tables,
    read_features,
    read_new_tables,
    read_tables,
)
from forewave.sources.folder import Reading
from forewave.sources.timeline import Seizure

VALUES = np.random.default_rng(0).normal(size=(40, 2)).round(2)
START = datetime(2021, 1, 13, 23, 50)


def planted(times=None):
    times = 30 * np.arange(1, 41) if times is None else times
    return pd.DataFrame({"time": times, "a": VALUES[:, 0], "b": VALUES[:, 1]})


def dated(start=START, step="30s", **zone):
    return planted(pd.date_range(start, periods=40, freq=step, **zone))


def write(folder, table, seizures="onset,duration\n", name="p.csv", **how):
    (folder / "seizures.csv").write_text(seizures)
    if isinstance(table, str):
        (folder / name).write_text(table, "utf-8")
    else:
        table.to_csv(folder / name, **{"index": False} | how)
    return folder


def values_of(timeline):
    return np.hstack([r.read(0, r.n_samples) for r in timeline.recordings]).T


def runs_of(timeline):
    return [(r.start_s, r.n_samples) for r in timeline.recordings]


def assert_planted(timeline, step_s=30):
    assert timeline.is_features and timeline.channels == ("a", "b")
    assert runs_of(timeline) == [(0, 40)]
    assert timeline.recordings[0].rate_hz == 1 / step_s
    np.testing.assert_array_equal(values_of(timeline), VALUES.astype(np.float32))


@given(
    step_s=st.sampled_from([1, 2.5, 5, 30, 3600, 86400]),
    first_s=st.integers(-1000, 2 * 10**9),
    missing=st.sets(st.integers(0, 39), max_size=10),
    empty=st.sets(st.integers(0, 39), max_size=10),
    order=st.permutations(range(40)),
    marks=st.sampled_from([",.", ";,", "\t.", "|,"]),
)
def test_every_complete_row_is_read_at_its_time(step_s, first_s, missing, empty, order, marks):
    table = planted(first_s + step_s * np.arange(40))
    table.loc[list(empty), "b"] = np.nan
    rows = [i for i in order if i not in missing]
    with TemporaryDirectory() as folder:
        seizures = f"onset,duration\n{first_s + 7},9"
        write(Path(folder), table.loc[rows + rows[:2]], seizures, sep=marks[0], decimal=marks[1])
        (timeline,) = read_features(folder)
    kept = sorted(set(range(40)) - missing - empty)
    ends_s = [r.start_s + (i + 1) * step_s for r in timeline.recordings for i in range(r.n_samples)]
    assert [timeline.offset_s + end_s for end_s in ends_s] == table.time[kept].tolist()
    assert ends_s[0] == step_s and len(timeline.recordings) == 1 + (np.diff(kept) > 1).sum()
    np.testing.assert_array_equal(values_of(timeline), VALUES[kept].astype(np.float32))
    onset_s = first_s + 7 - timeline.offset_s
    assert timeline.seizures == (Seizure(onset_s, onset_s + 9),)


WRITERS = {
    "iso.csv": lambda t, path: t.to_csv(path),
    "german.csv": lambda t, path: t.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y %X"),
    "us.tsv": lambda t, path: t.to_csv(path, sep="\t", date_format="%m/%d/%y %I:%M:%S %p"),
    "wide.csv": lambda t, path: t.to_csv(path, encoding="utf-16", quoting=1),
    "pair.csv": lambda t, path: t.assign(date=t.time.dt.date, time=t.time.dt.time).to_csv(path),
    "book.xlsx": lambda t, path: t.to_excel(path, startrow=2),
    "column.parquet": lambda t, path: t.to_parquet(path),
    "index.parquet": lambda t, path: t.set_index("time").rename_axis(None).to_parquet(path),
    "pair.parquet": lambda t, path: t.assign(date=t.time.dt.date, time=t.time.dt.time).to_parquet(
        path
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_and_spelling_gives_the_same_timeline(tmp_path, name):
    (tmp_path / "seizures.csv").write_text("onset,end\n14/01/2021 00:01:00,14/01/2021 00:02:30")
    assert not holds_tables(tmp_path)
    WRITERS[name](dated(), tmp_path / name)
    (timeline,) = read_features(tmp_path)
    assert_planted(timeline)
    assert holds_tables(tmp_path)
    assert (timeline.patient, timeline.recordings[0].name) == (Path(name).stem, name)
    assert timeline.origin == START - timedelta(seconds=30)
    assert timeline.seizures == (Seizure(690, 780),)


def test_seconds_may_be_a_range_that_pandas_keeps_as_its_index(tmp_path):
    table = planted().drop(columns="time").set_axis(pd.RangeIndex(30, 1230, 30, name="time"))
    table.to_parquet(tmp_path / "p.parquet")
    assert read_tables(tmp_path, Reading())["p"].times_s.tolist() == list(range(30, 1230, 30))


@pytest.mark.parametrize("remark", ["x", '"two\nlines"'])
def test_titles_comments_and_ragged_rows_are_tolerated(tmp_path, remark):
    text = f"Date,13/01/2021\n\ntime,a,b,remark\n10,1,2,{remark}\n# a pause\n20,3,4\n\n"
    write(tmp_path, text + "time,a,b,remark\n30,NA,5,\n40,inf,5,\n50,6\n60,7,8,,\n")
    with pytest.raises(InputError, match=r"line 4, column 'remark'.*`exclude`"):
        read_features(tmp_path)
    choice = {"*": {"exclude": ["remark"], "rename": {"b": "beta"}}}
    (timeline,) = read_features(tmp_path, channels=choice)
    assert timeline.channels == ("a", "beta") and runs_of(timeline) == [(0, 2), (50, 1)]
    assert values_of(timeline).tolist() == [[1, 2], [3, 4], [7, 8]]


def test_columns_that_tell_the_time_or_are_empty_are_left_out(tmp_path):
    table = planted().assign(t_days=np.arange(40) / 2880, written=dated().time, unused=np.nan)
    (timeline,) = read_features(write(tmp_path, table, index=True))
    assert_planted(timeline)
    assert timeline.notes == (
        "Left out, as they tell the time or count the rows: (no heading), t_days, written.",
        "Left out, as they are empty: unused.",
    )


def test_a_sparse_column_is_noted_and_a_seizure_in_a_gap_counts(tmp_path):
    table = planted()
    table.loc[10:19, "b"] = np.nan
    (timeline,) = read_features(write(tmp_path, table, "onset,duration,type\n400,20,Ann's focal"))
    assert timeline.seizures == (Seizure(400, 420, "focal"),)
    assert "b (25%)" in timeline.notes[0] and "1 of 1" in timeline.notes[-1]


def test_jitter_never_makes_a_row_known_earlier(tmp_path):
    times_s = 30 * np.arange(40) + np.random.default_rng(1).uniform(-2, 2, 40)
    table = read_tables(write(tmp_path, planted(times_s)), Reading())["p"]
    assert table.step_s == 30
    assert (table.times_s - times_s).min() > -0.3 and (table.times_s - times_s).max() < 4.3


@pytest.mark.parametrize("spelling", [None, "%Y%m%d", "%d %b %Y"])
def test_a_date_alone_is_known_at_the_end_of_its_day(tmp_path, spelling):
    seizures = "onset,duration\n2021-03-30 12:00,60"
    write(tmp_path, dated("2021-03-01", "D"), seizures, date_format=spelling)
    (timeline,) = read_features(tmp_path, time_zone="Europe/Berlin")
    assert_planted(timeline, 86400)
    assert timeline.origin == datetime(2021, 3, 1)
    assert timeline.seizures[0].onset_s == 29.5 * 86400


@pytest.mark.parametrize("day", ["2021-03-28", "2021-10-31"])
def test_summer_time_is_read_by_the_zone_or_refused(tmp_path, day):
    table = dated(day, "10min", tz="Europe/Berlin")
    seizures = f"onset,duration\n{table.time[30]:%F %T},60"
    for spelling in (None, "%Y-%m-%d %H:%M"):
        write(tmp_path, table, seizures, date_format=spelling)
        with pytest.raises(InputError, match=r"line \d+: .*Set time_zone"):
            read_features(tmp_path)
        (timeline,) = read_features(tmp_path, time_zone="Europe/Berlin")
        assert_planted(timeline, 600)
        assert timeline.origin == table.time[0] - timedelta(minutes=10)
        assert timeline.seizures[0].onset_s == 31 * 600
    (steady,) = read_features(write(tmp_path, dated(day, "10min")))
    assert_planted(steady, 600)
    assert "without summer time" in steady.notes[0]


def rows(*times):
    return "time,a\n" + "".join(f"{time},{i}.5\n" for i, time in enumerate(times))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows(0, 30, 30, 60), r"line 4: has the time of .*line 3, but other values"),
        (rows(0, 30, 60, 90, 133, 163), "line 6: comes 43 s after .* grid of 30 s"),
        (rows(*range(0, 600, 30), *range(600, 1500, 60)), "line 23: from here the rows are 60 s"),
        (rows(*range(0, 3000, 30), 2980, 2990), "line 102: comes 10 s after"),
        (rows(*(30 * i + i % 3 / 2 for i in range(300)), 6014), "line 302: .* grid of 30 s"),
        (rows(0, 0.5, 1), "line 3: .* from a second to a day"),
        (rows(0, 604800), "from a second to a day"),
        (rows(1.7e12, 1.7e12 + 5000), "line 2: the time is too large"),
        (rows(0, "", 60), "line 3: has no time"),
        (rows(0, "soon", 60), "line 3: 'soon' is no number"),
        (rows(0), "line 2: is the only row"),
        (rows(), "has no rows"),
        (rows("10:00:00", "10:00:30"), "line 2: the time has no date"),
        (rows("01/02/2021 10:00", "01/02/2021 10:01"), "may be 2021-01-02 or 2021-02-01"),
        (rows("13/02/2021", "02/14/2021"), "line 3: .* another order"),
        (rows("2021-02-28 10:00", "2021-02-30 10:00"), "line 3: .* is no date"),
        (rows("2021-02-01 10:00Z", "2021-02-01 10:01"), "line 3: the time has no offset"),
        ("time,a\n0,1\n30,<0.1\n", "line 3, column 'a': '<0.1' is no number"),
        ("time,a\n0,1,5\n30,2,5\n", "line 2: has more cells than the header"),
        ("time;a\n0;1.234\n30;2\n", "line 2.* a decimal or a thousands mark"),
        ('time,a,b\n0,1,"2\n30,1,2\n60,1,2\n', "line 2: has a quoted cell"),
        ("time,a,a\n0,1,2\n30,1,2\n", "two columns called 'a'"),
        ("time,a,b\n0,1,\n30,,2\n", "no row of p has a value in every column"),
        ("time,a,patient\n0,1,../x\n", "line 2: .* cannot name a patient"),
        ("minutes,a\n0,1\n", "needs a header with the column `time`"),
        ("PAR1 cut short", "is damaged"),
        ("", "needs a header"),
    ],
    ids=lambda x: x[:20],
)
def test_a_table_that_cannot_be_read_right_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=r"p\.csv.*" + message):
        read_features(write(tmp_path, text))


@pytest.mark.parametrize(
    ("seizures", "message"),
    [
        ("onset,duration\n1e7,60", "far outside"),
        ("onset,duration\n2021-01-01 10:00,60", "has a clock time"),
        ("patient,onset,duration\nq,100,60", "no table for 'q'"),
        ("onset,duration\n130,60\n100,60", "overlaps"),
    ],
)
def test_a_seizure_that_cannot_be_placed_is_refused(tmp_path, seizures, message):
    with pytest.raises(InputError, match=f"seizures.csv, line 2: .*{message}"):
        read_features(write(tmp_path, planted(), seizures))


def test_seconds_against_dates_count_from_the_first_row(tmp_path):
    (timeline,) = read_features(write(tmp_path, dated(), "file,onset,duration\nP.csv,100,60"))
    assert timeline.seizures == (Seizure(130, 190),) and "first row" in timeline.notes[0]


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_CELLS"])
def test_a_table_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(cells, limit, 39)
    with pytest.raises(InputError, match="Keep a file for each patient"):
        read_features(write(tmp_path, planted()))


def test_a_patients_options_change_with_their_own_rows_alone(tmp_path):
    config = load_config({}, HOME) | {"features": str(tmp_path)}
    table = pd.concat([planted().assign(patient=name) for name in ("01", "02")], ignore_index=True)
    write(tmp_path, table, "patient,onset,duration\n02,100,60")
    before = json.loads(json.dumps(SOURCE.list_patients(config)))
    assert before["01"]["step_s"] == 30
    timeline = SOURCE.open_timeline("02", **before["02"])
    assert_planted(timeline)
    assert timeline.seizures == (Seizure(100, 160),)
    assert list(SOURCE.input_files("02", ["p.csv"], **before["02"])) == ["seizures.csv", "p.csv"]
    for rows, onset_s in ((table[:-1], 100), (table, 101)):
        write(tmp_path, rows, f"patient,onset,duration\n02,{onset_s},60")
        after = SOURCE.list_patients(config)
        assert after["01"] == before["01"] and after["02"] != before["02"]
    with pytest.raises(InputError, match="line 2: names no patient"):
        read_features(write(tmp_path, table, "onset,duration\n100,60"))


def test_a_job_reads_only_its_patient_and_quotes_no_cell(tmp_path):
    write(write(tmp_path, planted()), planted(), name="q.csv")
    options = SOURCE.list_patients(load_config({}, HOME) | {"features": str(tmp_path)})
    write(tmp_path, "time,a\n0,secret", name="q.csv")
    assert_planted(SOURCE.open_timeline("p", **options["p"]))
    assert_planted(*read_features(tmp_path, patient="p"))
    with pytest.raises(InputError, match="has changed") as error:
        SOURCE.open_timeline("q", **options["q"])
    assert "secret" not in str(error.value) and not error.value.__context__


def test_new_tables_are_joined_and_give_the_models_columns(tmp_path):
    table = dated()[["b", "time", "a"]].assign(remark="text")
    table[25:].to_csv(tmp_path / "a.csv")
    table[:25].to_csv(tmp_path / "b.csv")
    assert_planted(read_new_tables([tmp_path], "p", ["a", "b"], Reading()))
    with pytest.raises(InputError, match="lacks 1 of the model's 2 columns: c"):
        read_new_tables([tmp_path], "p", ["a", "c"], Reading())
    assert runs_of(read_new_tables([tmp_path], "a", ["a"], Reading())) == [(0, 15)]
    table.assign(patient=["p"] * 30 + ["q"] * 10).to_csv(both := tmp_path / "both.csv")
    assert runs_of(read_new_tables([both], "q", ["a"], Reading())) == [(0, 10)]
    with pytest.raises(InputError, match="no row is of the model's patient"):
        read_new_tables([both], "r", ["a"], Reading())


def test_a_subfolder_holds_one_patients_tables(tmp_path):
    (tmp_path / "p").mkdir()
    write(tmp_path, planted()[:10], name="p/1.csv")
    (timeline,) = read_features(write(tmp_path, planted()[20:], name="p/2.csv"))
    assert [(r.name, r.start_s) for r in timeline.recordings] == [("1.csv", 0), ("2.csv", 600)]


def test_importing_the_sources_is_light():
    code = (
        "import sys, forewave.sources.features, forewave.sources.archives.wang\n"
        "assert not {'scipy.io', 'openpyxl', 'mne', 'sklearn', 'torch'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
