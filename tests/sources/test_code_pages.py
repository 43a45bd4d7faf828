"""Text in the code page of the recorder's Windows."""

import os
import sys

import pytest
from folders import edf, noted, read_one, replace_in, spans, table
from other_formats import write

from forewave.sources.code_pages import decode, readings

WORDS = {
    "cp1252": "crise généra",
    "cp1250": "záchvat těžký",
    "cp1251": "приступ",
    "cp1253": "κρίση",
    "cp1254": "nöbet ağır",
    "cp1255": "התקף",
    "cp932": "発作",
    "cp936": "癫痫发作",
    "cp949": "발작",
    "cp950": "癲癇發作",
}


@pytest.mark.parametrize("page", ["cp1252", "cp1251", "cp932"])
def test_the_likeliest_pages_are_recognised(page):
    assert decode(WORDS[page].encode(page)) == WORDS[page]


def test_no_byte_is_lost():
    for byte in range(128, 256):
        assert len(decode(bytes([65, byte, 66]))) == 3


def test_a_field_may_end_within_a_character():
    assert readings(decode("発作開始".encode()[:-1]))[0] == "発作開"


@pytest.mark.parametrize("name", ["a.edf", "a.vhdr", "a.EEG"])
@pytest.mark.parametrize("page", WORDS)
def test_a_seizure_and_a_channel_are_found_by_their_names(tmp_path, name, page):
    word = WORDS[page]
    labels = ["C3", word, "C4"]
    write(tmp_path / name, events=[(2, 3, word)], labels=labels, about=word, page=page)
    channels = {"*": {"rename": {word: "Cz"}}}
    timeline = read_one(tmp_path, seizure_label=[word], channels=channels)
    assert (spans(timeline), timeline.channels) == ([(2, 5)], ("C3", "Cz", "C4"))
    assert 100 < abs(timeline.read(0, 0, 1000)).max() < 201


def test_accents_in_a_nihon_kohden_log(tmp_path):
    marks = [(20, "crise"), (50, "fin"), (200, "crise généralisée"), (240, "fin, réveillé")]
    write(tmp_path / "a.EEG", 300, [(t, 0, label) for t, label in marks], page="cp1252")
    timeline = read_one(tmp_path, seizure_label=["crise*"], seizure_end_label=["fin*"])
    assert spans(timeline) == [(20, 50), (200, 240)]


@pytest.mark.parametrize("page", WORDS)
def test_a_table_names_a_file_in_its_code_page(folder, page):
    name = WORDS[page]
    edf(folder / name / f"{name}.edf")
    rows = f"patient;file;onset;duration\r\n{name};{name}.edf;1;2\r\n"
    (folder / "seizures.csv").write_bytes(rows.encode(page))
    assert spans(read_one(folder)) == [(1, 3)]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems keep names in Unicode")
def test_a_name_on_the_disk_may_be_in_a_code_page(folder):
    name = os.fsdecode("été".encode("cp1252"))
    edf(folder / name / f"{name}.edf")
    table(folder, "été,été/été.edf,1,2", header="patient,file,onset,duration")
    assert spans(read_one(folder)) == [(1, 3)]


def test_a_brainvision_set_that_an_editor_saved_as_utf_16(tmp_path):
    write(tmp_path / "a.vhdr", events=[(2, 3, "sz")])
    for path in tmp_path.glob("a.v*"):
        path.write_text(path.read_text("utf-8"), "utf-16")
    assert spans(read_one(tmp_path)) == [(2, 5)]


@pytest.mark.parametrize("page", ["cp1252", "cp1251", "cp932"])
def test_brainvision_names_its_other_files_in_its_code_page(tmp_path, page):
    write(tmp_path / f"{WORDS[page]}.vhdr", events=[(2, 3, "sz")], page=page)
    (tmp_path / f"{WORDS[page]}.vhdr").rename(tmp_path / "a.vhdr")
    assert spans(read_one(tmp_path)) == [(2, 5)]


@pytest.mark.parametrize("stated", [b"UTF-8", b"Windows 1251", b""])
def test_a_wrong_code_page_in_a_brainvision_header_does_no_harm(folder, stated):
    write(folder / "a.vhdr", labels=["C3", "ЭКГ"], unit="мкВ", page="cp1251")
    replace_in(folder / "a.vhdr", b"ANSI", stated)
    timeline = read_one(folder)
    assert (timeline.channels, noted(timeline)) == (("C3",), "Left out, not EEG: ЭКГ.")
    assert 100 < abs(timeline.read(0, 0, 1000)).max() < 201


@pytest.mark.parametrize("name", ["a.set", "a.v73.set", "a.fif"])
@pytest.mark.parametrize("word", ["crise généralisée", "発作"])
def test_formats_that_store_unicode(tmp_path, name, word):
    write(tmp_path / name, events=[(2, 3, word)])
    assert spans(read_one(tmp_path, seizure_label=[word])) == [(2, 5)]


def test_an_old_matlab_file_with_bytes_of_a_code_page(tmp_path):
    write(tmp_path / "a.set", events=[(2, 3, "crise g?n?rale")], about="r?veil")
    replace_in(tmp_path / "a.set", b"g?n?rale", "générale".encode("cp1252"))
    replace_in(tmp_path / "a.set", b"r?veil", "réveil".encode("cp1252"))
    assert spans(read_one(tmp_path, seizure_label=["crise*"])) == [(2, 5)]
