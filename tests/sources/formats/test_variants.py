"""A format's variants are read or named, and what MNE warns of is told."""

import mne
import numpy as np
import pytest
from folders import edf, extents, noted, read_one, refusal, replace_in, spans
from other_formats import write

from forewave.sources.folder import Reading, Survey
from forewave.sources.formats import through_mne

SIGNAL = np.random.default_rng(0).integers(-200, 200, (3, 1000)).astype(float)


@pytest.mark.parametrize("v73", [False, True])
@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("data", ["a.fdt", SIGNAL], ids=["beside", "within"])
def test_every_way_that_eeglab_saves(tmp_path, v73, flat, data):
    events = [(1, np.nan, "blink"), (3.995, 30, "boundary"), (5, 2, "sz")]
    write(tmp_path / "a.set", events=events, v73=v73, flat=flat, data=data)
    timeline = read_one(tmp_path)
    assert (extents(timeline), spans(timeline)) == ([(0, 4), (34, 40)], [(35, 37)])
    assert timeline.notes == ("Left out, not EEG: ECG.",)
    np.testing.assert_allclose(timeline.read(1, 0, 600), SIGNAL[:2, 400:], atol=1e-3)


@pytest.mark.parametrize("name", ["A.SET", "A.FIF", "A.VHDR"])
def test_a_suffix_in_capitals(tmp_path, name):
    write(tmp_path / name.lower(), events=[(8, 1, "sz")])
    (tmp_path / name.lower()).rename(tmp_path / name)
    assert spans(read_one(tmp_path)) == [(8, 9)]


@pytest.mark.parametrize(
    ("old", "new", "stored"),
    [
        (b"INT_16", b"IEEE_FLOAT_32", SIGNAL.T.astype("<f4")),
        (b"INT_16", b"INT_32", SIGNAL.T.astype("<i4")),
        (b"INT_16", b"INT_16\nUseBigEndianOrder=YES", SIGNAL.T.astype(">i2")),
        (b"MULTIPLEXED", b"VECTORIZED", SIGNAL.astype("<i2")),
        (b"\n", b"\r\n", SIGNAL.T.astype("<i2")),
        (b"Brain V", b"\xef\xbb\xbfBrain V", SIGNAL.T.astype("<i2")),
        (b"Common Infos", b"Common infos", SIGNAL.T.astype("<i2")),
        (b"=a.eeg", b"=$b.eeg", SIGNAL.T.astype("<i2")),
    ],
    ids=lambda value: value.decode("latin-1") if isinstance(value, bytes) else "",
)
def test_brainvision_variants(folder, old, new, stored):
    write(folder / "a.vhdr")
    replace_in(folder / "a.vhdr", old, new)
    (folder / "a.eeg").write_bytes(stored.tobytes())
    np.testing.assert_allclose(read_one(folder).read(0, 5, 900), SIGNAL[:2, 5:900] / 2, atol=1e-3)


@pytest.mark.parametrize(("name", "unit"), [("a.vhdr", "µV"), ("a.vhdr", "mV"), ("a.ahdr", "nV")])
def test_brainvision_samples_equal_those_of_mne(folder, name, unit):
    write(folder / name, unit=unit)
    theirs = mne.io.read_raw_brainvision(folder / name, verbose="error").get_data([0, 1]) * 1e6
    np.testing.assert_allclose(read_one(folder).read(0, 0, 1000), theirs, rtol=1e-6)


@pytest.mark.parametrize("unit", ["µV", "uv"])
def test_brainvision_as_text(folder, unit):
    write(folder / "a.vhdr", unit=unit)
    replace_in(folder / "a.vhdr", b"BINARY", b"ASCII")
    infos = b"[ASCII Infos]\nDecimalSymbol=.\nSkipLines=0\nSkipColumns=0"
    replace_in(folder / "a.vhdr", b"[Binary Infos]\nBinaryFormat=INT_16", infos)
    np.savetxt(folder / "a.eeg", SIGNAL.T, "%.1f")
    np.testing.assert_allclose(read_one(folder).read(0, 5, 900), SIGNAL[:2, 5:900] / 2, atol=1e-3)


def test_a_brainvision_comment_need_not_agree_with_the_channels(folder):
    comment = "\nChannels\n--------\n#  Name  Phys. Chn.  Resolution  Low Cutoff  High Cutoff\n"
    write(folder / "a.vhdr")
    with (folder / "a.vhdr").open("a") as header:
        header.write(f"[Comment]{comment}1  Ch1  1  0.5  10  250\n")
    assert read_one(folder).channels == ("C3", "CZ")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"INT_16", b"UINT_16"),
        (b"DataFormat", b"DataType=FREQUENCYDOMAIN\nDataFormat"),
        (b"DataFormat", b"SegmentationType=MARKERBASED\nDataFormat"),
    ],
)
def test_a_brainvision_variant_that_is_not_read_is_not_called_damaged(folder, old, new):
    write(folder / "a.vhdr")
    replace_in(folder / "a.vhdr", old, new)
    assert "not read" in refusal(folder)


def test_epochs_are_not_called_damaged(folder):
    write(folder / "a.set", trials=2)
    info = mne.create_info(3, 100, "eeg")
    mne.EpochsArray(SIGNAL[None], info, verbose="error").save(folder / "b-epo.fif", verbose="error")
    assert refusal(folder).count("holds epochs") == 2


@pytest.mark.parametrize(
    ("name", "kind"),
    [("b.data", "Nicolet"), ("b.e", "Nicolet"), ("b.TRC", "Micromed"), ("b.edf.gz", "compressed")],
)
def test_another_format_is_named_alone_or_among_others(folder, name, kind):
    (folder / name).write_bytes(bytes(100))
    assert f"no reader for {kind}" in refusal(folder)
    edf(folder / "a.edf")
    assert f"no reader for {kind}" in noted(read_one(folder))


def test_another_makers_eeg_file_is_not_called_damaged(folder):
    (folder / "a.eeg").write_bytes(b"Version 3.0" + bytes(1000))
    assert "other makers' .eeg formats are not read" in refusal(folder)


def test_an_event_that_mne_drops_is_noted(folder):
    write(folder / "a.set", events=[(2, 3, "blink"), (np.nan, 3, "sz")])
    assert "events without a time were dropped" in noted(read_one(folder))


@pytest.mark.parametrize("words", ["Dropped 3 samples", "Dropped a filter at position 3 of 'Qx'"])
def test_an_unknown_warning_is_noted_in_our_words_and_shown_in_its_own(folder, monkeypatch, words):
    read = through_mne.read_header
    monkeypatch.setattr(through_mne, "read_header", lambda *x: read(*x) | {"warnings": [words]})
    write(folder / "a.fif")
    survey = Survey(folder, Reading())
    assert "MNE warned of something" in noted(survey.timelines[0])
    assert words not in noted(survey.timelines[0])
    assert words in survey.remarks[0]


def test_eeglab_events_before_the_first_sample_are_named_as_the_only_problem(tmp_path):
    write(tmp_path / "a.set", events=[(-1, 0, "blink"), (2, 3, "sz")])
    (problem,) = refusal(tmp_path).splitlines()
    assert "has events before its first sample" in problem


def test_boundaries_at_the_ends_of_an_eeglab_file_are_no_gaps(tmp_path):
    events = [(-0.005, 50, "boundary"), (2, 3, "sz"), (9.995, np.nan, "boundary")]
    write(tmp_path / "a.set", events=events)
    timeline = read_one(tmp_path)
    assert (extents(timeline), spans(timeline)) == ([(0, 10)], [(2, 5)])
