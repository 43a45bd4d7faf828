from types import SimpleNamespace

import numpy as np
import pytest
from helpers import timeline_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as scipy_signal

from forewave.preprocessing import filters
from forewave.preprocessing.artefacts import ArtefactRules
from forewave.preprocessing.cleaning import Cleaner, Rejected
from forewave.preprocessing.probes import dead_channels, signal_warnings
from forewave.sources.folder import read_folder

PLAIN = Cleaner(artefacts=None)
AUTHORS = ArtefactRules(margin_s=60, flat_s=0.025, mains_ratio=1, jump_uv=70)


def tone(hz, rate, seconds=30):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate + 0.7)[None]


def gain_db(cleaner, hz, rate, start_s=10):
    cleaned = cleaner.clean(timeline_of((0, tone(hz, rate)), rate=rate), 0, start_s, 10)
    return 10 * np.log10(2 * np.mean(cleaned**2))


def noise(seconds=200, rate=500, channels=3):
    white = np.random.default_rng(0).normal(0, 5, (channels, seconds * rate))
    return scipy_signal.lfilter([1], [1, -0.95], white)


@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize("rate", [256, 399.61, 499.907, 512, 2048])
def test_notch_removes_30_db_and_spares_the_rest(mains, rate):
    cleaner, top = Cleaner(mains_hz=mains, artefacts=None), 0.44 * min(rate, 512)
    for harmonic in np.arange(mains, top, mains):
        assert max(gain_db(cleaner, harmonic + off, rate) for off in (-0.3, 0, 0.3)) < -30
    spared = [hz for hz in np.arange(2, top, 3.0) if 2 <= hz % mains <= mains - 2]
    assert max(abs(gain_db(cleaner, hz, rate)) for hz in spared) < 0.1


@pytest.mark.parametrize("start_s", [0, 20])
def test_notch_holds_at_the_edge_of_a_recording(start_s):
    assert gain_db(PLAIN, 60, 499.907, start_s) < -30


def test_highpass_is_the_authors_design():
    theirs = scipy_signal.firwin(1651, 0.5, pass_zero=False, fs=500, scale=False)
    np.testing.assert_allclose(filters.design(500, 1, None), theirs, atol=1e-9)
    assert gain_db(PLAIN, 0.5, 500) == pytest.approx(-6, abs=0.1)
    drifting = 1e4 + 100 * np.arange(15000)[None] / 500
    assert np.abs(PLAIN.clean(timeline_of((0, drifting)), 0, 10, 10)).max() < 3


@given(st.sampled_from([173.61, 256, 399.61, 499.907, 500, 512, 1000, 2048]), st.floats(4, 60))
def test_resampling_keeps_timing(rate, start_s):
    start_s = round(start_s * rate) / rate
    cleaned = PLAIN.clean(timeline_of((0, tone(37, rate, 130)), rate=rate), 0, start_s, 60)
    expected = np.sin(2 * np.pi * 37 * (start_s + np.arange(60 * 512) / 512) + 0.7)
    assert np.abs(cleaned[0] - expected).max() < 0.01  # a whole sample would be 0.45


def test_padding_comes_from_an_adjoining_recording_but_not_across_a_gap():
    x = noise(40)
    whole = PLAIN.clean(timeline_of((0, x)), 0, 20, 10)
    joined = PLAIN.clean(timeline_of((0, x[:, :10000]), (20, x[:, 10000:])), 1, 20, 10)
    np.testing.assert_array_equal(joined, whole)
    apart = PLAIN.clean(timeline_of((0, 1e6 * x[:, :10000]), (21, x[:, 10000:])), 1, 21, 10)
    np.testing.assert_array_equal(apart, PLAIN.clean(timeline_of((0, x[:, 10000:])), 0, 0, 10))


def spoil(x, rule, at=50_000):
    span = slice(at, at + 2500)
    if rule == "gap":
        x[1, at] = np.nan
    elif rule == "flat run":
        x[1, at : at + 40] = 3
    elif rule == "jump":
        x[1, at:] += 900
    elif rule == "rail to rail":
        x[1, at : at + 2500 : 5] = x[1].max() + 1
    else:
        x[1, span] += 30 * tone(57, 500, 5)[0]
    return x


@pytest.mark.parametrize("rule", ["gap", "flat run", "jump", "rail to rail", "broad mains peak"])
def test_each_rule_rejects_its_artefact_and_nothing_else(rule):
    timeline = timeline_of((0, spoil(noise(), rule)))
    with pytest.raises(Rejected, match=rule):
        Cleaner().clean(timeline, 0, 100, 5)
    for start_s in (0, 90, 110, 195):
        assert np.isfinite(Cleaner().clean(timeline, 0, start_s, 5)).all()


@pytest.mark.parametrize("rule", ["flat run", "jump"])
def test_the_authors_margins_reach_a_minute(rule):
    timeline, cleaner = timeline_of((0, spoil(noise(), rule))), Cleaner(artefacts=AUTHORS)
    for start_s in (21, 159):
        with pytest.raises(Rejected, match=rule):
            cleaner.clean(timeline, 0, start_s, 20)
    for start_s in (18, 162):
        assert cleaner.clean(timeline, 0, start_s, 20).shape == (3, 20 * 512)


@given(st.integers(2, 30))
def test_a_flat_run_is_thirteen_equal_samples_at_500_hz(run):
    x = noise(1)
    x[2, 100 : 100 + run] = 7
    assert AUTHORS.flat(x, 500).any() == (run >= 13)


@pytest.mark.parametrize("gain", [1e-3, 1e3])
def test_the_default_threshold_scales_with_each_channel(gain):
    gains = np.array([[1], [gain], [1]])
    assert Cleaner().clean(timeline_of((0, gains * noise())), 0, 98, 5).any()
    with pytest.raises(Rejected, match="jump"):
        Cleaner().clean(timeline_of((0, gains * spoil(noise(), "jump"))), 0, 98, 5)


@pytest.mark.parametrize("rules", [ArtefactRules(), AUTHORS])
def test_a_seizure_is_not_rejected_for_being_large(rules):
    x = noise()
    x[:, 50_000:55_000] += 9000 * tone(4, 500, 10) * np.hanning(5000) ** 0.1
    x, cleaner = x.clip(-4000, 4000), Cleaner(artefacts=rules)
    assert np.abs(cleaner.clean(timeline_of((0, x), seizures=[(99, 111)]), 0, 101, 5)).max() > 3000
    with pytest.raises(Rejected):
        cleaner.clean(timeline_of((0, x)), 0, 101, 5)


def test_a_channel_that_is_always_flat_rejects_nothing():
    x = noise()
    x[1] = 12
    dead = dead_channels(timeline_of((0, x)), [(0, 0), (0, 100)])
    cleaned = Cleaner(dead=dead).clean(timeline_of((0, x)), 0, 50, 5)
    assert dead == [1]
    assert cleaned.any(axis=1).tolist() == [True, False, True]


@pytest.mark.slow
def test_the_defaults_keep_most_real_intracranial_eeg(real_data):
    (dog,), kept = read_folder(real_data("dog-ieeg")), []
    for index, recording in enumerate(dog.recordings):
        for start_s in np.arange(recording.start_s, recording.end_s - 5, 5):
            try:
                kept.append(Cleaner().clean(dog, index, start_s, 5).any())
            except Rejected:
                kept.append(False)
    assert np.mean(kept) > 0.8


def test_the_defaults_keep_real_scalp_eeg_and_warn_of_nothing(real_data, folder):
    for name in ("edf-samples/bci2000_64ch.edf", "chbmit-cuts"):
        for path in [real_data(name)] if "." in name else real_data(name).glob("*.edf"):
            (folder / path.stem).mkdir()
            (folder / path.stem / path.name).symlink_to(path)
    for timeline in read_folder(folder):
        times = np.arange(0, timeline.recordings[0].duration_s - 5, 5)
        rows = [SimpleNamespace(recording=0, start_s=time) for time in times]
        assert len(list(Cleaner().clean_each(timeline, rows, 5))) >= 0.9 * len(rows)
        assert not signal_warnings(timeline, [(0, time) for time in times], 60)


@pytest.mark.parametrize(
    ("hum_hz", "notch_hz", "gain", "warning"),
    [
        (50, 60, 1, "peaks at 50 Hz"),
        (60, 50, 1, "peaks at 60 Hz"),
        (50, 50, 1, ""),
        (50, None, 1, ""),
        (40, 60, 1, ""),
        (60, 60, 1e3, "implausible"),
        (60, 60, 1e-3, "implausible"),
    ],
)
def test_wrong_mains_and_wrong_units_are_warned_of(hum_hz, notch_hz, gain, warning):
    timeline = timeline_of((0, gain * (noise(30) + 5 * tone(hum_hz, 500))))
    warnings = signal_warnings(timeline, [(0, 0), (0, 10), (0, 29.9)], notch_hz)
    assert [warning in text for text in warnings] == [True] * bool(warning)
