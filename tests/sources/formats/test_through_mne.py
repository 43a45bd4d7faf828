import os
from contextlib import suppress
from datetime import timedelta

import numpy as np
import pytest
from edf_files import START
from folders import edf, refusal, spans, starts
from other_formats import RATE_HZ, WRITERS, write_brainvision, write_eeglab, write_fif

from forewave.sources.folder import read_folder
from forewave.sources.formats import mne_header, through_mne

SIGNAL = np.random.default_rng(0).integers(-200, 200, (3, 10 * RATE_HZ)).astype(float)
SEIZURE = [(2, 3, "Seizure")]


@pytest.mark.parametrize("name", WRITERS)
def test_samples_and_seizures_read_back(tmp_path, name):
    WRITERS[name](tmp_path / name, SIGNAL, SEIZURE)
    (timeline,) = read_folder(tmp_path)
    assert (timeline.channels, starts(timeline)) == (("C3", "CZ"), [(name, 0)])
    assert (timeline.recordings[0].duration_s, spans(timeline)) == (10, [(2, 5)])
    np.testing.assert_allclose(timeline.read(0, 123, 777), SIGNAL[:2, 123:777], atol=0.06)


@pytest.mark.parametrize("name", ["a.vhdr", "a.fif", "a.EEG"])
def test_formats_share_a_clock_with_edf(folder, name):
    WRITERS[name](folder / name, SIGNAL)
    edf(folder / "b.edf", -60, ["Cz", "C3"])
    assert starts(read_folder(folder)[0]) == [("b.edf", 0), (name, 60)]


@pytest.mark.parametrize("start", [START, None])
def test_an_onset_lands_on_its_sample_with_or_without_a_date(tmp_path, start):
    signal = np.zeros_like(SIGNAL)
    signal[0, 2 * RATE_HZ] = 99
    write_fif(tmp_path / "a.fif", signal, SEIZURE, start, first_sample=7 * RATE_HZ)
    (timeline,) = read_folder(tmp_path)
    sample = round(timeline.seizures[0].onset_s * RATE_HZ)
    assert timeline.read(0, sample, sample + 1)[0, 0] == pytest.approx(99)


def test_a_cropped_fif_starts_at_its_first_sample_and_tells_of_bad_channels_and_mains(folder):
    write_fif(folder / "a.fif", SIGNAL, bads=["CZ"])
    write_fif(folder / "a-1.fif", SIGNAL, first_sample=70 * RATE_HZ)
    (timeline,) = read_folder(folder)
    assert starts(timeline) == [("a.fif", 0), ("a-1.fif", 70)]
    assert (timeline.channels, timeline.mains_hz) == (("C3",), 50)


def test_a_split_fif_is_one_recording(folder):
    write_fif(folder / "a.fif", signal := np.tile(SIGNAL, 150), split_size="2MB")
    (timeline,) = read_folder(folder)
    assert (folder / "a-1.fif").exists()
    assert [(r.name, r.n_samples) for r in timeline.recordings] == [("a.fif", signal.shape[1])]


def test_a_pause_in_brainvision_is_a_gap_and_later_events_move_with_it(tmp_path):
    pause = (4 * RATE_HZ, START + timedelta(seconds=100))
    write_brainvision(tmp_path / "a.vhdr", SIGNAL, [(5, 2, "sz")], pauses=[pause])
    (timeline,) = read_folder(tmp_path)
    assert [(r.start_s, r.end_s) for r in timeline.recordings] == [(0, 4), (100, 106)]
    assert spans(timeline) == [(101, 103)]
    np.testing.assert_allclose(timeline.read(1, 0, 5), SIGNAL[:2, 400:405], atol=1e-4)


@pytest.mark.parametrize(
    ("name", "seam", "expected"),
    [
        ("a.set", (3.995, 3, "boundary"), (7, 13)),
        ("a.set", (3.995, 30, "boundary"), (34, 40)),
        ("a.fif", (4, 3, "BAD_ACQ_SKIP"), (7, 10)),
    ],
)
def test_what_was_cut_out_or_skipped_is_a_gap(folder, name, seam, expected):
    WRITERS[name](folder / name, SIGNAL, [seam])
    assert [(r.start_s, r.end_s) for r in read_folder(folder)[0].recordings] == [(0, 4), expected]


def test_a_join_of_unknown_length_is_refused(folder):
    write_eeglab(folder / "a.set", SIGNAL, [(3.995, 0, "boundary")])
    write_brainvision(folder / "b.vhdr", SIGNAL, pauses=[(400, None)])
    write_fif(folder / "c.fif", SIGNAL, [(4, 0, "EDGE boundary")])
    assert refusal(folder).count("was joined from parts at 4 s") == 3


def test_missing_and_damaged_files_are_named(folder):
    write_brainvision(folder / "a.vhdr", SIGNAL)
    (folder / "a.eeg").unlink()
    write_eeglab(folder / "b.set", SIGNAL)
    (folder / "b.fdt").unlink()
    (folder / "c.fif").write_text("Haagse Harry")
    message = refusal(folder)
    assert "a.vhdr: refers to a file of samples that is missing" in message
    assert "b.set: refers to a file of samples that is missing" in message
    assert "c.fif: is damaged" in message
    assert "Haagse" not in message


def test_a_file_that_ends_the_helper_is_named_and_the_next_gets_a_new_one(folder):
    write_fif(folder / "a.fif", SIGNAL)
    helper = mne_header._helper(os.getpid())
    helper.kill()
    helper.wait()
    assert "a.fif: is damaged" in refusal(folder)
    with suppress(BrokenPipeError):  # its request was never read
        helper.stdin.close()
    assert starts(read_folder(folder)[0]) == [("a.fif", 0)]


def test_a_file_of_an_impossible_length_is_refused(folder, monkeypatch):
    write_fif(folder / "a.fif", SIGNAL)
    monkeypatch.setattr(through_mne, "MAX_DURATION_S", 9)
    assert "a.fif: holds no samples, or over ten years" in refusal(folder)


def test_without_a_table_or_a_seizure_the_labels_that_there_are_are_offered(tmp_path):
    write_fif(tmp_path / "a.fif", SIGNAL, [(2, 3, "blink")])
    assert "set seizure_label=LABEL to one of 'blink'" in refusal(tmp_path)


def test_a_brainvision_unit_is_applied_and_can_be_corrected(folder):
    write_brainvision(folder / "a.vhdr", SIGNAL, unit="mV")
    for how, scale in [({}, 1000), ({"channels": {"*": {"unit": "uV"}}}, 1)]:
        read = read_folder(folder, **how)[0].read(0, 0, 9)
        np.testing.assert_allclose(read, SIGNAL[:2, :9] * scale, rtol=1e-5)


@pytest.mark.parametrize(("unit", "scale"), [("uv", 1), ("μV", 1), ("MV", 1000), ("", 1), ("?", 1)])
def test_brainvision_units_that_mne_does_not_know(folder, unit, scale):
    write_brainvision(folder / "a.vhdr", SIGNAL, unit=unit)
    read = read_folder(folder, unknown_unit="uV")[0].read(0, 0, 9)
    np.testing.assert_allclose(read, SIGNAL[:2, :9] * scale, rtol=1e-5)


def test_brainvision_sets_that_have_lost_a_file_are_refused(folder):
    for name in "ab":
        write_brainvision(folder / f"{name}.vhdr", SIGNAL)
    (folder / "a.vmrk").unlink()
    (folder / "b.vhdr").unlink()
    causes = ["lost its .vmrk", "its .vhdr back"]
    for line, cause in zip(refusal(folder).splitlines(), causes, strict=True):
        assert cause in line
