import csv

import pytest
from archive_files import write_siena_headers

from forewave.errors import InputError
from forewave.sources.archives import siena
from forewave.sources.archives.siena_list import listed_seizures

FILES = {"PN07-1.edf": (23 * 3600, 9000)}


@pytest.fixture(scope="module")
def root(real_data, tmp_path_factory):
    return write_siena_headers(tmp_path_factory.mktemp("siena"), real_data("siena"))


def test_the_lists_give_the_47_published_seizures(root, real_data):
    found = []
    for patient in siena.SEIZURES:
        timeline = siena.open_timeline(patient, str(root))
        assert timeline.channels == ("Fp1", "O1", "Cz") or patient == "PN16"
        for seizure in timeline.seizures:
            (file,) = (x for x in timeline.recordings if x.start_s < seizure.onset_s < x.end_s)
            times = (round(t - file.start_s) for t in (seizure.onset_s, seizure.end_s))
            found.append([f"{patient}/{file.name}", *map(str, times)])
    table = (real_data("siena") / "seizures.tsv").read_text().splitlines()[1:]
    assert sorted(found) == sorted(csv.reader(table, delimiter="\t"))
    assert len(found) == 47


@pytest.mark.parametrize(
    ("patient", "note"),
    [
        ("PN00", "PN00-3.edf: a seizure is listed to end after the file"),
        ("PN00", "channel 1 is read as O1"),
        ("PN01", "PN01.edf is read as PN01-1.edf"),
        ("PN05", "PN05-3.edf: the list has another start"),
        ("PN06", "PNO6-4.edf is read as PN06-4.edf"),
        ("PN10", "1 6.49.25 is read as 16.49.25"),
        ("PN10", "the first is used, 11.41.04"),
        ("PN10", "the clinical is used, 15.43.53"),
        ("PN11", "PN11-.edf is read as PN11-1.edf"),
        ("PN14", "PN14-3.edf: the list has another start"),
    ],
)
def test_each_correction_is_one_note(root, patient, note):
    assert sum(note in own for own in siena.open_timeline(patient, str(root)).notes) == 1


def test_files_keep_their_times_of_day_and_lie_over_a_day_apart(root):
    first, second = siena.open_timeline("PN03", str(root)).recordings
    assert second.start_s % 86400 == 86400 - (3600 + 13 * 60 + 33)  # 21.31.04 less 22.44.37
    assert second.start_s - first.end_s > 86400


def test_a_patient_whose_count_is_not_the_published_one_is_refused(root, monkeypatch):
    monkeypatch.setitem(siena.SEIZURES, "PN09", 4)
    with pytest.raises(InputError, match=r"list-PN09\.txt: gives 3 seizures, but 4 are published"):
        siena.open_timeline("PN09", str(root))


def test_times_wrap_at_midnight():
    text = "File name: PN07-1.edf\nSeizure start time: 23.59.50\r\nSeizure end time:00:00:20"
    assert listed_seizures(text, FILES, []) == [("PN07-1.edf", 3590, 3620)]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("Start time: 22.00.00\nEnd time: 22.01.00", "does not lie within it"),
        ("Start time: 23.10.00\nEnd time: 03.11.00", "does not lie within it"),
        ("Start time: 23.10.00\nStart time: 23.20.00", "without a start or an end"),
        ("Start time: soon", "'soon' for a time"),
        ("Start time: 25.00.00", "25.00.00 for a time"),
        ("File name: PN07-2.edf", "not among the files"),
    ],
)
def test_an_error_that_is_not_known_is_not_guessed_at(lines, cause):
    with pytest.raises(InputError, match=cause):
        listed_seizures(f"File name: PN07-1.edf\n{lines}", FILES, [])
