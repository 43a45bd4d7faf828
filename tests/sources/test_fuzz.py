"""Damages one file of a sound folder at a time. FUZZ_ROUNDS=3000 makes it a long run."""

import os
import random
import re
import tracemalloc
import zipfile
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from io import BytesIO

import numpy as np
import openpyxl
import pytest
from archive_files import (
    SIENA_HEAD,
    SIENA_LABELS,
    planted,
    siena_block,
    write_2014_clip,
    write_melbourne_clip,
    write_swec,
)
from edf_files import START, write_edf
from folders import edf, table
from other_formats import WRITERS, write

from forewave.errors import InputError
from forewave.sources.archives import kaggle, siena, swec
from forewave.sources.folder import read_folder

LIMIT_BYTES = 100_000_000
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 150))
WORDS = [
    b"0",
    b"-1",
    b"nan",
    b"1e99",
    b"1e-9",
    b"99999999",
    b"\xff\xff\xff\x7f",
    b"\0\0\0\0",
    b"\x14",
]
WORDS += [b'"', b",", b";", b"\t", b"\n", b":", b"/", b".", b"+", b" ", b"n/a", "²٣".encode(), b"{"]
BIDS = "sub-a/eeg/sub-a_task-x"
NIHON_KOHDEN = {
    "a.21E": {},
    "a.blocks.EEG": {"pauses": [(100, START + timedelta(seconds=50))]},
    "a.1200A.EEG": {"model": "1200A"},
}
CASES = [
    "a.edf",
    "a.bdf",
    "seizures.csv",
    "seizures.xlsx",
    "starts.csv",
    *WRITERS,
    "a.vmrk",
    "a.LOG",
    *NIHON_KOHDEN,
]
CASES += [f"{BIDS}_{end}" for end in ("events.tsv", "channels.tsv", "eeg.json")] + [
    "sub-a/scans.tsv"
]


def build(folder, name):
    main = {"a.vmrk": "a.vhdr", "a.LOG": "a.EEG"}.get(name, name)
    if name in NIHON_KOHDEN:
        write((folder / name).with_suffix(".EEG"), 3, [(1, 1, "sz")], **NIHON_KOHDEN[name])
    elif main in WRITERS:
        WRITERS[main](folder / main, np.arange(900.0).reshape(3, -1), [(1, 1, "sz")])
    elif name.startswith("sub-"):
        edf(folder / f"{BIDS}_eeg.edf", labels=["C3", "C4"])
        edf(folder / "sub-a/eeg/sub-a_task-y_eeg.edf", 9, labels=["C3", "C4"])
        table(
            folder,
            "1\t1\tsz\t2020-01-02 09:01:17",
            header="onset\tduration\teventType\tdateTime",
            name=f"{BIDS}_events.tsv",
        )
        table(
            folder,
            "C4\tEEG\tuV\tbad",
            header="name\ttype\tunits\tstatus",
            name=f"{BIDS}_channels.tsv",
        )
        table(
            folder,
            "sub-a_task-x_eeg.edf\t2020-01-02T09:01:17Z",
            header="filename\tacq_time",
            name="sub-a/scans.tsv",
        )
        (folder / f"{BIDS}_eeg.json").write_text('{"PowerLineFrequency": 50}')
    elif name.endswith("df"):
        edf(folder / name, stamps=[0, 1, 5, 6], notes=[(5, 1, "sz")])
    else:
        edf(folder / "a.edf")
        edf(folder / "b.edf", 9)
        rows = [["a.edf", "0.5", "1.5"], ["", "02/01/2020 09:01:27", "9:01:28 am"]]
        table(folder, "b,2020-01-02 09:01:26", header="file,start", name="starts.csv")
        if name.endswith("xlsx"):
            book = openpyxl.Workbook()
            for row in [["file", "onset", "end"], *rows]:
                book.active.append(row)
            book.save(folder / name)
        else:
            table(folder, *map(",".join, rows), header="file,onset,end")


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 5])):
        filled = [i for i in range(min(len(data), 7000)) if data[i] not in b"\0 "] or [0]
        at, word = chance.choice(filled), chance.choice([*WORDS, chance.randbytes(2)])
        data[at : at + chance.choice([len(word)] * 4 + [0, 9])] = word
    return bytes(data[: chance.randrange(len(data))] if chance.random() < 0.1 else data)


def damaged_within(data, chance):
    """A workbook whose archive is sound, but one of whose parts is not."""
    with zipfile.ZipFile(BytesIO(data)) as old, zipfile.ZipFile(out := BytesIO(), "w") as new:
        target = chance.choice([n for n in old.namelist() if re.search("sheet|Strings|book", n)])
        for name in old.namelist():
            new.writestr(
                name, damaged(old.read(name), chance) if name == target else old.read(name)
            )
    return out.getvalue()


@contextmanager
def allocating_under(limit_bytes):
    """Fail if the block itself holds more at any moment, whatever the process held before."""
    tracemalloc.start()
    try:
        yield
    finally:
        _, peak_bytes = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert peak_bytes < limit_bytes


def test_the_memory_limit_holds_after_a_larger_peak_and_on_a_refusal():
    np.ones(2 * LIMIT_BYTES, np.uint8)
    with pytest.raises(AssertionError), allocating_under(LIMIT_BYTES):
        np.zeros(LIMIT_BYTES, np.uint8)
        raise InputError("is damaged")


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_damaged_file_is_read_or_named(tmp_path, name):
    build(tmp_path, name)
    (timeline,) = read_folder(tmp_path)
    assert timeline.seizures
    timeline.read(0, 0, 1)  # so that importing a reader does not count against the limit
    sound, chance, refused = (tmp_path / name).read_bytes(), random.Random(name), 0
    for _ in range(ROUNDS // 5 if name == "a.fif.gz" else ROUNDS):  # a.fif has the slow cases too
        damage = damaged_within if name.endswith("xlsx") and chance.random() < 0.8 else damaged
        (tmp_path / name).write_bytes(damage(sound, chance))
        try:
            with allocating_under(LIMIT_BYTES):
                (timeline,) = read_folder(tmp_path)
        except InputError as error:
            # One that has lost its seizures leaves the folder with none.
            assert re.search(rf"\ba\.\w+|{re.escape(name)}|sub-a|b\.edf|no annotation", str(error))
            refused += 1
            continue
        assert all(s.onset_s < s.end_s < 1e9 for s in timeline.seizures)
        for recording in timeline.recordings:
            with suppress(InputError), allocating_under(LIMIT_BYTES):
                n = min(recording.n_samples, 1000)
                assert recording.read(0, n).shape == (len(timeline.channels), n)
    assert refused or name == "a.21E"  # any text in it is a name


def sound_archive(root, source):
    """The files to damage, and how the patient's timeline is opened."""
    if source == "siena":
        start = datetime(2017, 1, 1, 23, 59)
        write_edf(root / "PN07/PN07-1.edf", np.zeros((6, 200)), 1, SIENA_LABELS, start)
        text = SIENA_HEAD + siena_block(1, "PN07-1.edf", start, 50, 70)
        (root / "PN07/Seizures-list-PN07.txt").write_text(text)
        return sorted(root.glob("*/*")), lambda _: siena.open_timeline("PN07", str(root))
    if source == "swec":
        write_swec(root / "ID24", planted(8, 128), 128, [(2, 3)], 256, parts=1)
        module, patient, copy = swec.SOURCE, "ID24", root / "ID24"
    elif source == "2014":
        write_2014_clip(root / "Dog_1", "preictal", 1, planted(1, 100), 100, 1)
        module, patient, copy = kaggle.SOURCE, "Dog_1", root
    else:
        write_melbourne_clip(root / "a/1_1_1.mat", planted(0.2, 400))
        (root / "a/train_and_test_data_labels_safe.csv").write_text(
            "image,class,safe\n1_1_1.mat,1,1"
        )
        module, patient, copy = kaggle.SOURCE, "Pat1", root

    def index_and_open(folder):
        module.index(patient, folder=str(folder), copy=str(copy))
        return module.open_timeline(patient, folder=str(folder), copy=str(copy))

    return sorted(root.glob("*/*")), index_and_open


@pytest.mark.slow
@pytest.mark.parametrize("source", ["swec", "siena", "2014", "melbourne"])
def test_a_damaged_file_of_an_archive_is_read_or_named(tmp_path, source):
    files, opened = sound_archive(tmp_path / "copy", source)
    assert opened(tmp_path / "sound").seizures
    chance, refused = random.Random(source), 0
    for round_ in range(ROUNDS // 3):
        file = chance.choice(files)
        sound = file.read_bytes()
        file.write_bytes(damaged(sound, chance))
        swec._chunk.cache_clear()
        kaggle._signal.cache_clear()
        try:
            timeline = opened(tmp_path / str(round_))  # its helper has a limit of its own
            with allocating_under(LIMIT_BYTES):
                n = min(timeline.recordings[0].n_samples, 1000)
                assert timeline.read(0, 0, n).shape == (len(timeline.channels), n)
            assert all(0 <= s.onset_s <= s.end_s < 1e9 for s in timeline.seizures)
        except InputError as error:
            assert re.search("copy|PN07", str(error))
            refused += 1
        file.write_bytes(sound)
    assert refused
