"""Prediction where the time between files is unknown."""

import csv
import shutil
from dataclasses import replace
from datetime import datetime
from itertools import groupby

import numpy as np
import pytest
from edf_files import write_edf
from hypothesis import given
from hypothesis import strategies as st

from forewave.preprocessing.cleaning import Cleaner, Rejected
from forewave.preprocessing.plan import Protocol, plan_segments, seizure_objections
from forewave.sources import Seizure, Timeline
from forewave.sources.folder import read_folder
from forewave.sources.timeline import without_signal

PROTOCOL = Protocol(
    horizon_s=10,
    preictal_s=60,
    lead_s=100,
    interictal_before_s=90,
    interictal_after_s=50,
    length_s=10,
)
FILES = st.lists(
    st.tuples(st.integers(50, 900), st.lists(st.floats(0, 0.95), max_size=3)),
    min_size=2,
    max_size=4,
)


def laid_out(files, apart_s, between=False):
    """From (length, onsets as shares of it). `between` puts a seizure in every gap."""
    recordings, seizures, start_s = [], [], 0
    for number, (length_s, shares) in enumerate(files):
        recordings.append(without_signal(str(number), start_s, length_s))
        seizures += [Seizure(t := start_s + round(x * length_s), t + 1) for x in set(shares)]
        seizures += [Seizure(t, t) for t in (start_s, start_s + length_s)] * between
        start_s += length_s + apart_s
    return Timeline("p", (), tuple(recordings), tuple(sorted(seizures)))


@given(FILES)
def test_each_label_would_stand_with_a_seizure_just_outside_every_file(files):
    timeline = replace(laid_out(files, 86400), no_clock="unknown")
    worst = laid_out(files, 86400, between=True)
    ours, theirs = (
        plan_segments(x, replace(PROTOCOL, lead_from_start=False)) for x in (timeline, worst)
    )
    real = [i for i, seizure in enumerate(worst.seizures) if seizure.end_s > seizure.onset_s]
    theirs = theirs[theirs.seizure.isin([-1, *real])]
    columns = ["start_s", "state"]
    assert ours[columns].to_numpy().tolist() == theirs[columns].to_numpy().tolist()


def test_seizeit2s_real_times_give_its_known_counts(real_data):
    def rows(name):
        lines = (real_data("seizeit2") / name).read_text().splitlines()
        return list(csv.DictReader(lines, delimiter="\t"))

    events = [x for x in rows("events.tsv") if x["eventType"] != "impd"]
    leads = {3900: [], 14400: []}
    for subject, runs in groupby(rows("runs.tsv"), lambda x: x["subject"]):
        files = {
            x["run"]: without_signal(x["run"], 3e5 * int(x["run"]), float(x["duration_s"]))
            for x in runs
        }
        own = [x for x in events if x["subject"] == subject]
        onsets_s = [files[x["run"]].start_s + float(x["onset"]) for x in own]
        seizures = sorted(
            Seizure(t, t + float(x["duration"])) for t, x in zip(onsets_s, own, strict=True)
        )
        timeline = Timeline(subject, (), tuple(files.values()), tuple(seizures), no_clock="unknown")
        for lead_s, counts in leads.items():
            counts.append(seizure_objections(timeline, Protocol(lead_s=lead_s)).count(""))
    found = [(sum(counts), sum(n >= 3 for n in counts)) for counts in leads.values()]
    assert found == [(384, 45), (168, 22)]


def test_seizeit2s_impedance_checks_are_artefacts_and_no_seizures(real_data, tmp_path):
    root = shutil.copytree(
        real_data("seizeit2") / "sample", tmp_path / "bids", copy_function=shutil.copyfile
    )
    for table in root.rglob("*_events.tsv"):
        table.parent.chmod(0o755)
        seconds = int(float(table.read_text().split()[-1]))
        name = table.with_name(table.name.replace("events.tsv", "eeg.edf"))
        write_edf(
            name, np.zeros((2, seconds)), 1, ["BTEleft SD", "CROSStop SD"], datetime(2000, 1, 1)
        )
    (timeline,) = read_folder(root)
    kinds = "".join(table.read_text() for table in root.rglob("*_events.tsv"))
    assert timeline.no_clock
    assert (len(timeline.seizures), len(timeline.artefacts)) == (
        kinds.count("\tsz"),
        kinds.count("impd"),
    )
    with pytest.raises(Rejected, match="marked as an artefact"):
        Cleaner().clean(timeline, 0, 14080 - 59, 60)
