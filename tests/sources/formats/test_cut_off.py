"""Files that end early, as when a recorder loses power."""

import numpy as np
import pytest
from edf_files import START
from folders import cut, edf, extents, noted, read_one, refusal, replace_in, spans, table
from other_formats import write

from forewave.sources.timeline import NO_SIGNAL

SAMPLES = {"a.vhdr": "a.eeg", "a.ahdr": "a.eeg", "a.set": "a.fdt", "a.v73.set": "a.v73.fdt"}


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.fif", "a.EEG", *SAMPLES])
def test_what_is_whole_is_read_and_no_seizure_is_lost(tmp_path, name):
    signal = write(tmp_path / name, 60, [(2, 3, "sz"), (55, 3, "sz")])
    samples = tmp_path / SAMPLES.get(name, name)
    cut(samples, samples.stat().st_size // 3 | 1)
    if name.endswith("df"):  # its annotations lie among its samples, and are lost with them
        table(tmp_path, "a,2,3", "a,55,3")
    timeline = read_one(tmp_path)
    (recording,) = timeline.recordings
    assert 30 < recording.duration_s < 41
    assert f"{name}: cut off" in noted(timeline)
    assert spans(timeline) == [(2, 5), (55, 58)]
    assert timeline.seizures[1].excluded == NO_SIGNAL
    read = timeline.read(0, 0, recording.n_samples)
    np.testing.assert_allclose(read, signal[:2, : recording.n_samples], atol=0.06)


@pytest.mark.parametrize("lost", [1, 20, 40, 60, 100, 1216, 1272, 1280])
def test_a_fif_may_end_anywhere(folder, lost):
    signal = write(folder / "a.fif")
    cut(folder / "a.fif", lost)
    timeline = read_one(folder)
    n_samples = timeline.recordings[0].n_samples
    assert n_samples == 1000 or (n_samples >= 800 and "cut off" in noted(timeline))
    np.testing.assert_allclose(timeline.read(0, 0, n_samples), signal[:2, :n_samples], atol=0.06)


@pytest.mark.parametrize("start", [START, None])
def test_a_cropped_fif_keeps_the_times_of_the_seizures_that_it_has_lost(tmp_path, start):
    write(tmp_path / "a.fif", events=[(2, 1, "sz"), (8, 2, "sz")], start=start, first_sample=700)
    cut(tmp_path / "a.fif", 5000)
    assert spans(read_one(tmp_path)) == [(2, 3), (8, 10)]


def test_a_compressed_fif_is_named_as_cut_off(folder):
    write(folder / "a.fif.gz")
    cut(folder / "a.fif.gz", 1000)
    assert "a.fif.gz: is cut off" in refusal(folder)


@pytest.mark.parametrize("n_records", [4, -1, 0])
def test_an_edf_with_gaps_is_read_to_its_last_whole_record(folder, n_records):
    edf(folder / "a.edf", stamps=[0, 1, 100, 101], n_records=n_records)
    cut(folder / "a.edf", 5)
    timeline = read_one(folder)
    assert (extents(timeline), "cut off" in noted(timeline)) == ([(0, 2), (100, 101)], True)


@pytest.mark.parametrize("reserved", ["EDF+D", "EDF+C"])
def test_records_that_were_reserved_but_never_written_are_no_signal(folder, reserved):
    edf(folder / "a.edf", stamps=[0, 1, 2, 3], reserved=reserved)
    data = (folder / "a.edf").read_bytes()
    (folder / "a.edf").write_bytes(data[:-104] + bytes(104))
    timeline = read_one(folder)
    assert (extents(timeline), "cut off" in noted(timeline)) == ([(0, 2)], True)


@pytest.mark.parametrize("size", [0, 100, 300, 520])
def test_a_file_without_one_whole_record(folder, size):
    edf(folder / "a.edf")
    edf(folder / "b.edf", 9)
    (folder / "b.edf").write_bytes((folder / "b.edf").read_bytes()[:size])
    if size < 512:
        assert "b.edf: " in refusal(folder)
    else:
        assert "b.edf: left out" in noted(read_one(folder))


def test_a_marker_just_after_the_last_sample(folder):
    write(folder / "a.vhdr", 60, [(60.4, 0, "stopped")])
    timeline = read_one(folder)
    assert (extents(timeline), "markers after" in noted(timeline)) == ([(0, 60)], True)


def test_a_vectorised_brainvision_file_has_lost_channels(folder):
    write(folder / "a.vhdr")
    replace_in(folder / "a.vhdr", b"MULTIPLEXED", b"VECTORIZED\nDataPoints=1000")
    cut(folder / "a.eeg", 600)
    assert "has lost whole channels" in refusal(folder)


def test_a_marker_that_was_cut_off_is_not_moved(tmp_path):
    write(tmp_path / "a.vhdr", events=[(2, 0, "sz onset"), (7, 0, "sz end")])
    replace_in(tmp_path / "a.vmrk", b"701,1,0\n", b"70")
    assert "damaged marker Mk3" in refusal(tmp_path)


def test_an_empty_marker_file_is_not_taken_for_no_seizures(tmp_path):
    write(tmp_path / "a.vhdr", events=[(2, 3, "seizure")])
    (tmp_path / "a.vmrk").write_bytes(b"")
    assert "has an empty a.vmrk" in refusal(tmp_path)
