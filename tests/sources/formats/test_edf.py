import subprocess
import sys
from datetime import datetime
from pathlib import Path

import mne
import numpy as np
import pytest
from edf_files import START, write_edf
from hypothesis import given
from hypothesis import strategies as st

from forewave.errors import InputError
from forewave.sources.folder.channels import match_channels
from forewave.sources.formats.edf import header_size, open_edf, parse_header

RAMP = np.arange(40.0)[None]

# Start of the first sample, number of EEG channels, rate, and each stretch's onset and duration.
SAMPLES = {
    "bci2000_64ch.edf": ("2009-08-12 16:15:00", 64, 128, [(0, 124)]),
    "chbmit_labels_noise.edf": ("2076-11-06 11:42:54", 22, 256, [(0, 2)]),
    "generator_bdfplusC.bdf": ("2009-12-10 12:45:54", 9, 200, [(0, 20)]),
    "generator_edfplusC.edf": ("2009-12-10 12:44:02", 9, 200, [(0, 20)]),
    "generator_edfplusD_gaps.edf": (
        "2009-12-10 12:44:02", 9, 200, [(0, 1), (2, 1), (4, 6), (12, 1), (15, 1), (19, 1)],
    ),
    "mixed_rates_140ch.edf": ("2014-04-29 22:19:44", 136, 512, [(0, 6)]),
    "nihonkohden_1200a.edf": ("2015-11-19 19:33:09", 32, 200, [(0, 5)]),
    "persyst_duplicate_labels.edf": ("2018-04-01 14:12:44", 2, 250, [(0, 10)]),
    "pyedflib_2s_records.bdf": ("2000-01-01 00:00:00", 1, 500, [(0, 30)]),
    "siena_labels_noise.edf": ("2016-01-01 22:22:04", 31, 512, [(0, 2)]),
    "subsecond_start.edf": ("2020-01-24 04:05:56.394531", 3, 512, [(0, 5)]),
    "uneven_rates.edf": ("2000-07-13 12:05:48", 1, 100, [(0, 110)]),
    "utf8_annotations.edf": ("2009-12-10 12:44:02", 9, 200, [(0, 10)]),
}  # fmt: skip


@pytest.fixture
def ramp(tmp_path):
    """Opens a 4 s ramp at 10 Hz, with the given changes to its header."""
    return lambda **fields: open_edf(write_edf(tmp_path / "a.edf", RAMP, 10, ["C3"], **fields))


def spans(file):
    return [(stretch.onset_s, stretch.duration_s) for stretch in file.stretches]


def read_all(file, channels):
    rate_hz = file.channels[channels[0]].rate_hz
    return np.hstack([s.read(channels, 0, round(s.duration_s * rate_hz)) for s in file.stretches])


@pytest.mark.parametrize("name", SAMPLES)
def test_real_files_have_the_right_times_and_channels(real_data, name):
    file = open_edf(real_data("edf-samples") / name)
    indices = match_channels({name: file.channels}).indices[name]
    rate_hz = file.channels[indices[0]].rate_hz
    assert (str(file.start), len(indices), rate_hz, spans(file)) == SAMPLES[name]


def test_a_real_file_of_annotations_has_no_signal(real_data):
    assert not open_edf(real_data("edf-samples") / "sleep_edf_annotations_only.edf").stretches


@pytest.mark.parametrize("name", [name for name in SAMPLES if "gaps" not in name])
def test_real_samples_equal_those_of_pyedflib(real_data, name):
    pyedflib = pytest.importorskip("pyedflib")
    path = real_data("edf-samples") / name
    file = open_edf(path)
    with pyedflib.EdfReader(str(path)) as reader:
        for i in range(reader.signals_in_file):
            if scale := {"uV": 1, "V": 1e6}.get(reader.getPhysicalDimension(i)):
                expected = reader.readSignal(i) * scale
                np.testing.assert_allclose(read_all(file, [i])[0], expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    "name", ["edf-samples/generator_edfplusD_gaps.edf", "chbmit-cuts/chb01_03_2995-3036s.edf"]
)
def test_real_samples_equal_those_of_mne(real_data, name):
    expected = mne.io.read_raw_edf(real_data(name), verbose="error").get_data() * 1e6
    signal = read_all(open_edf(real_data(name)), range(len(expected)))
    np.testing.assert_allclose(signal, expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_files_written_by_pyedflib_read_alike(tmp_path, suffix):
    highlevel = pytest.importorskip("pyedflib.highlevel")
    path = tmp_path / f"a{suffix}"
    headers = highlevel.make_signal_headers(["C3", "C4"], physical_min=-90, physical_max=300)
    highlevel.write_edf(str(path), np.random.default_rng(0).uniform(-90, 300, (2, 512)), headers)
    expected = highlevel.read_edf(str(path))[0]
    np.testing.assert_allclose(read_all(open_edf(path), [0, 1]), expected, rtol=1e-6, atol=1e-6)


@given(data=st.data())
def test_any_span_of_a_random_file_reads_back(tmp_path_factory, data):
    suffix, top = data.draw(st.sampled_from([(".edf", 2**15 - 2), (".bdf", 2**23 - 2)]))
    record_s = data.draw(st.sampled_from([0.1, 0.5, 1, 3]))
    per_record = data.draw(st.lists(st.sampled_from([1, 7, 16]), min_size=1, max_size=5))
    gaps = data.draw(st.lists(st.sampled_from([0, 0, 2, 50]), min_size=1, max_size=9))
    stamps = np.round(np.cumsum(gaps) + record_s * np.arange(len(gaps)), 1)
    rng = np.random.default_rng(data.draw(st.integers(0, 99)))
    signal = [rng.integers(-top, top, n * len(gaps)) for n in per_record]
    path = tmp_path_factory.getbasetemp() / f"random{suffix}"
    rates, labels = np.divide(per_record, record_s), ["C3"] * len(signal)
    file = open_edf(write_edf(path, signal, rates, labels, stamps=stamps, record_s=record_s))

    firsts = [i for i, gap in enumerate(gaps) if gap or i == 0]
    assert [s.onset_s for s in file.stretches] == pytest.approx(stamps[firsts] - stamps[0])
    channels = data.draw(
        st.permutations(np.flatnonzero(np.equal(per_record, per_record[0])).tolist())
    )
    for record, stretch in zip(firsts, file.stretches, strict=True):
        stop = data.draw(st.integers(0, round(stretch.duration_s * rates[0])))
        first = data.draw(st.integers(0, stop))
        read = stretch.read(channels, first, stop)
        assert read.dtype == np.float32
        expected = [signal[i][record * per_record[0] :][first:stop] for i in channels]
        np.testing.assert_array_equal(read, expected)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"stamps": [0, 1, 100, 101]}, [(0, 2), (100, 2)]),
        ({"stamps": [0, 1, 2, 3]}, [(0, 4)]),
        ({"stamps": [0, 1.0004, 1.9996, 3]}, [(0, 4)]),
        ({"stamps": [0, 1, 100, 101], "reserved": "EDF+C"}, [(0, 2), (100, 2)]),
        ({"stamps": [0, 0, 0, 0], "reserved": "EDF+C"}, [(0, 4)]),
        ({"n_records": -1}, [(0, 4)]),
        ({"n_records": 3}, [(0, 3)]),
    ],
)
def test_stretches(ramp, fields, expected):
    assert spans(ramp(**fields)) == expected


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"time": "09:01:17"}, START),
        ({"time": "9.1.17", "date": "02/01/20"}, START),
        ({"stamps": [0.25, 1.25, 2.25, 3.25]}, START.replace(microsecond=250_000)),
        ({"date": "02.01.76", "recording": ""}, START.replace(year=2076)),
        ({"date": "02.01.89", "recording": ""}, START.replace(year=1989)),
        ({"start": datetime(1920, 3, 4)}, datetime(1920, 3, 4)),
        ({"start": datetime(2110, 3, 4), "date": "04.03.yy"}, datetime(2110, 3, 4)),
    ],
)
def test_start(ramp, fields, expected):
    file = ramp(**fields)
    assert (file.start, file.notes) == (expected, ())


@pytest.mark.parametrize(
    ("fields", "note"),
    [
        ({"date": "03.01.20"}, "two different dates"),
        ({"date": "01.01.85", "recording": "Startdate X X X X"}, "anonymised"),
        ({"n_records": 3}, "not read"),
        ({"n_records": 5}, "cut off"),
        ({"time": ""}, "no valid start"),
        ({"time": "25.00.00"}, "no valid start"),
        ({"date": "31.02.20"}, "no valid start"),
        ({"date": "2.1.2020"}, "no valid start"),
    ],
)
def test_doubts_are_noted(ramp, fields, note):
    assert note in ramp(**fields).notes[0]


@pytest.mark.parametrize(
    ("unit", "scale"),
    [
        *((unit, 1) for unit in ["uV", "UV", b"\xb5V", "µV".encode(), "μV".encode(), b"\x83\xcaV"]),
        *[("microV", 1), (b"uV\0\0", 1), ("mV", 1e3), ("V", 1e6), ("Volts", 1e6), ("nV", 1e-3)],
    ],
)
def test_units_become_microvolts(ramp, unit, scale):
    np.testing.assert_allclose(read_all(ramp(unit=unit), [0]), RAMP * scale, rtol=1e-6)


def test_an_inverted_range_with_decimal_commas(ramp):
    file = ramp(physical_min="3276,7", physical_max="-3276,7")
    np.testing.assert_allclose(read_all(file, [0]), -RAMP / 10, atol=1e-6)


def test_bytes_after_the_last_record_are_ignored(tmp_path):
    path = write_edf(tmp_path / "a.edf", RAMP, 10, ["C3"])
    path.write_bytes(path.read_bytes() + bytes(10))
    file = open_edf(path)
    assert not file.notes
    np.testing.assert_array_equal(read_all(file, [0]), RAMP)


def test_a_header_parses_from_bytes_alone(tmp_path):
    data = write_edf(tmp_path / "a.edf", RAMP, 10, ["C3"]).read_bytes()
    header = parse_header(data[: header_size(data[:256])])
    assert (header.start, header.n_records, header.channels[0].label) == (START, 4, "C3")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"version": "<html>"}, "not an EDF"),
        ({"n_records": "many"}, "number of records"),
        ({"n_signals": 9999}, "at most 4096"),
        ({"n_signals": 9, "header_bytes": 2560}, "ends within its header"),
        ({"header_bytes": 256}, "header length"),
        ({"samples": -1}, "number of samples"),
        ({"samples": 99_999_999}, "sampled above"),
        ({"reserved": "EDF+D"}, "no time for record 1"),
        ({"stamps": [0, 1, 0.5, 1.5]}, "back in time at record 3"),
    ],
)
def test_a_bad_header_is_refused_with_its_cause(ramp, fields, cause):
    with pytest.raises(InputError, match=cause):
        ramp(**fields)


def test_a_file_that_shrinks_after_opening_is_named(ramp, tmp_path):
    file = ramp()
    (tmp_path / "a.edf").write_bytes(b"")
    with pytest.raises(InputError, match=r"a\.edf: is gone or cut short"):
        read_all(file, [0])


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="needs Linux to count open files")
def test_no_file_stays_open(ramp):
    before = len(list(Path("/proc/self/fd").iterdir()))
    file = ramp()
    signal = file.stretches[0].read([0], 3, 25)
    assert len(list(Path("/proc/self/fd").iterdir())) <= before
    assert signal.flags.owndata


@pytest.mark.parametrize(
    "name", ["bci2000_64ch", "mixed_rates_140ch", "subsecond_start", "utf8_annotations"]
)
def test_real_annotations_equal_those_of_mne(real_data, name):
    path = real_data("edf-samples") / f"{name}.edf"
    theirs, ours = mne.io.read_raw(path, verbose="error").annotations, open_edf(path).read_events()
    assert [event.label for event in ours] == list(theirs.description)
    np.testing.assert_allclose([event.onset_s for event in ours], theirs.onset, atol=1e-5)


def test_reading_needs_no_heavy_library():
    code = "import sys, forewave.sources.folder; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "scipy", "mne", "torch"} & set(modules)
