from datetime import timedelta

import mne
import numpy as np
import pytest
from edf_files import START
from folders import cut, extents, noted, read_one, refusal, replace_in, spans, table
from other_formats import write, write_nihon_kohden

from forewave.sources.formats import open_file

SIGNAL = np.random.default_rng(0).integers(-200, 200, (3, 1000)).astype(float)


def after(seconds):
    return START + timedelta(seconds=seconds)


@pytest.mark.parametrize("pauses", [[], [(400, after(100))]])
def test_samples_start_and_log_equal_those_of_mne(tmp_path, pauses):
    write_nihon_kohden(tmp_path / "a.EEG", SIGNAL, [(1, 2, "sz")], pauses=pauses)
    theirs = mne.io.read_raw_nihon(tmp_path / "a.EEG", preload=True, verbose="error")
    ours = open_file(tmp_path / "a.EEG")
    signal = np.hstack([s.read([0, 1], 0, round(s.duration_s * 100)) for s in ours.stretches])
    np.testing.assert_allclose(signal, theirs.get_data([0, 1]) * 1e6, atol=1e-3)
    assert [channel.label for channel in ours.channels] == theirs.ch_names
    assert ours.start == theirs.info["meas_date"].replace(tzinfo=None)
    logged = [(x["onset"], x["description"]) for x in theirs.annotations if x["onset"] < 3.5]
    assert [(event.onset_s, event.label) for event in ours.read_events()] == logged


def test_blocks_keep_their_times_and_the_log_moves_with_them(tmp_path):
    pauses = [(200, after(2)), (400, after(100)), (800, after(86400))]
    write_nihon_kohden(tmp_path / "a.EEG", SIGNAL, [(5, 2, "sz")], pauses=pauses)
    timeline = read_one(tmp_path)
    assert extents(timeline) == [(0, 2), (2, 4), (100, 104), (86400, 86402)]
    assert spans(timeline) == [(101, 103)]
    np.testing.assert_allclose(timeline.read(0, 150, 250), SIGNAL[:2, 150:250], atol=0.06)
    np.testing.assert_allclose(timeline.read(3, 0, 200), SIGNAL[:2, 800:], atol=0.06)


@pytest.mark.parametrize("stated_s", [4, 5])
def test_a_block_that_follows_on_to_the_second_leaves_no_gap(folder, stated_s):
    write_nihon_kohden(folder / "a.EEG", SIGNAL, pauses=[(450, after(stated_s))])
    assert extents(read_one(folder))[-1][1] == 10


@pytest.mark.parametrize(("at_s", "cause"), [(-100, "joined from parts"), (-3596, "summer time")])
def test_blocks_that_go_back_in_time_are_refused(folder, at_s, cause):
    write_nihon_kohden(folder / "a.EEG", SIGNAL, pauses=[(400, after(at_s))])
    assert cause in refusal(folder)


def test_a_file_that_has_lost_its_last_block(folder):
    write_nihon_kohden(folder / "a.EEG", SIGNAL, pauses=[(400, after(100))])
    cut(folder / "a.EEG", 600 * 8 + 20)
    timeline = read_one(folder)
    assert (extents(timeline), "cut off" in noted(timeline)) == ([(0, 4)], True)


def test_an_eeg_1200a_is_read_beyond_its_stub(folder):
    labels = [f"LA{i}" for i in range(1, 9)]
    signal = write(folder / "a.EEG", 60, labels=labels, model="1200A")
    table(folder, "a.EEG,30,10")
    timeline = read_one(folder)
    assert (timeline.channels, extents(timeline)) == (tuple(labels), [(0, 60)])
    np.testing.assert_allclose(timeline.read(0, 5900, 6000), signal[:, 5900:], atol=0.06)


def test_its_other_files_may_be_in_lower_case_or_missing(tmp_path):
    write(tmp_path / "a.EEG", events=[(2, 3, "sz")])
    (tmp_path / "a.LOG").rename(tmp_path / "a.log")
    (tmp_path / "a.PNT").unlink()
    (tmp_path / "a.21E").unlink()
    timeline = read_one(tmp_path)
    assert (spans(timeline), timeline.origin) == ([(2, 5)], START)
    assert "has no .21E file" in noted(timeline)


def test_a_log_that_was_cut_off_loses_no_seizure_in_silence(tmp_path):
    write(tmp_path / "a.EEG", events=[(2, 3, "sz")])
    sound = (tmp_path / "a.LOG").read_bytes()
    for size in (0x100, 0x414, len(sound) - 45):
        (tmp_path / "a.LOG").write_bytes(sound[:size])
        assert "damaged log" in refusal(tmp_path)


def test_an_unknown_model_is_named(folder):
    write(folder / "a.EEG")
    replace_in(folder / "a.EEG", b"EEG-1100A", b"EEG-1290B")
    assert "Nihon Kohden EEG-1290B, which is not read" in refusal(folder)
