"""Damages one file of a sound folder at a time. FUZZ_ROUNDS=3000 makes it a long run."""

import os
import random
import re
import tracemalloc
import zipfile
from contextlib import contextmanager, suppress
from datetime import timedelta
from io import BytesIO

import numpy as np
import openpyxl
import pytest
from edf_files import START
from folders import edf, table
from other_formats import WRITERS, write

from forewave.errors import InputError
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
    for _ in range(ROUNDS):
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
