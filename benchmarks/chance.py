"""How often `p_chance` calls simulated features above chance, on real seizure times.

python benchmarks/chance.py FOLDER [PATIENTS [within-files]]

FOLDER holds `ieeg-org`, `chbmit`, `swec`, `siena`, `seizeit2` and `chbmit-onsets`, as
docs/verdicts.md describes.
"""

import sys
import zlib
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import nulls
import numpy as np
import pandas as pd
from timing import publish

from forewave.errors import NotEnoughData
from forewave.home import HOME
from forewave.preprocessing.plan import Protocol, plan_segments
from forewave.run import Run
from forewave.sources import Seizure, Timeline, open_timeline
from forewave.sources.archives import chbmit, ieeg
from forewave.sources.timeline import without_signal
from forewave.splits import ForwardSplit, UnseenSplit

COMMAND = "make benchmark-chance DATA=FOLDER"
DATA = Path(sys.argv[1])
PATIENTS = int(sys.argv[2]) if len(sys.argv) > 2 else 400
PAPER = Run({"preset": "paper"}, HOME).config
WAVEFORMS = Protocol(**PAPER["waveforms"]["protocol"])
C2SPNET = Protocol(**PAPER["c2spnet"]["protocol"])


def long_records():
    """(timeline, protocol) for every patient. CHB-MIT's come under both papers' protocols."""
    for patient in ieeg.DATASETS:
        yield ieeg.open_outline(patient, "", str(DATA / "ieeg-org/DATA.json"))[0], WAVEFORMS
    for patient in chbmit.ARCHIVE.patients:
        if patient not in ("chb02", "chb12", "chb24"):  # the times of some files are unknown
            timeline = chbmit.open_outline(patient, str(DATA / "chbmit"))[0]
            yield from ((timeline, protocol) for protocol in (WAVEFORMS, C2SPNET))
    seizures = pd.read_csv(DATA / "swec/seizures.tsv", sep="\t")
    for row in pd.read_csv(DATA / "swec/patients.tsv", sep="\t").itertuples():
        own = seizures[seizures.participant_id == row.participant_id]
        spans = sorted(map(Seizure, own.onset_s, own.onset_s + own.duration_s))
        recording = without_signal("", 0, 3600 * row.hours)
        yield Timeline(row.participant_id, (), (recording,), tuple(spans)), WAVEFORMS


def lone_files(name):
    """Each patient's files, three days apart. Siena's keep their times of day."""
    if name == "siena":
        files = pd.read_csv(DATA / "siena/header-times.tsv", sep="\t")
        files["start_s"] = pd.to_timedelta(files.header_time.str.replace(".", ":")).dt.seconds
        files["subject"] = files.file.str[:4]
        seizures = pd.read_csv(DATA / "siena/seizures.tsv", sep="\t")
    else:
        files = pd.read_csv(DATA / "seizeit2/runs.tsv", sep="\t").assign(start_s=0)
        seizures = pd.read_csv(DATA / "seizeit2/events.tsv", sep="\t").query("eventType != 'impd'")
        seizures = seizures.assign(onset_s=seizures.onset, end_s=seizures.onset + seizures.duration)
    files["start_s"] += 3 * nulls.DAY_S * files.groupby("subject").cumcount()
    for patient, own in files.groupby("subject"):
        recordings = map(without_signal, map(str, own.index), own.start_s, own.duration_s)
        both = own.merge(seizures)
        spans = sorted(map(Seizure, both.start_s + both.onset_s, both.start_s + both.end_s))
        yield Timeline(patient, (), tuple(recordings), tuple(spans), no_clock="unknown")


def usable_seizures(timeline, protocol):
    return len(set(plan_segments(timeline, protocol).seizure) - {-1})


LONG = list(long_records())
CLUSTERED = [pair for pair in LONG if pair[0].patient.startswith("Study")]
MANY = [pair for pair in LONG if usable_seizures(*pair) >= 8]
SHORT_DISTANCES = replace(C2SPNET, lead_s=3900, length_s=60, step_s=None)
LONE = [(x, SHORT_DISTANCES) for x in lone_files("siena")]
WEARABLE = [
    (x, replace(WAVEFORMS, lead_s=14400, max_interictal_h=24)) for x in lone_files("seizeit2")
]
DETECTION = Run({"preset": "detection", "recordings": str(DATA / "chbmit-onsets")}, HOME)
CLIPS = [
    (open_timeline(patient), Protocol(**DETECTION.config["waveforms"]["protocol"]))
    for patient in DETECTION.studies["waveforms"].patients.values()
]
KINDS = {
    "Drift, memory 1 h": (LONG, partial(nulls.drifting, memory_h=1)),
    "Drift, 6 h": (LONG, partial(nulls.drifting, memory_h=6)),
    "Drift, 24 h": (LONG, partial(nulls.drifting, memory_h=24)),
    "Daily rhythm, seizures at its peak": (LONG, nulls.daily),
    "Drift, 24 h, in Study012, 017 and 019": (CLUSTERED, partial(nulls.drifting, memory_h=24)),
    "Jumps with heavy tails": (LONG, nulls.odd_hours),
    "A change after each seizure": (LONG, nulls.postictal),
    "Detection on clips, drift of 3 min": (CLIPS, partial(nulls.drifting, memory_h=0.05)),
    "**Planted change**, drift of 1 h": (MANY, partial(nulls.planted, memory_h=1)),
    "**Planted change**, 6 h": (MANY, partial(nulls.planted, memory_h=6)),
    "**Planted change**, 24 h": (MANY, partial(nulls.planted, memory_h=24)),
}


WITHIN_FILES = {
    "Siena: drift, memory 1 h": (LONE, partial(nulls.drifting, memory_h=1)),
    "Siena: drift, 6 h": (LONE, partial(nulls.drifting, memory_h=6)),
    "Siena: a change that settles after each file's start": (LONE, nulls.settling),
    "SeizeIT2: drift, 6 h": (WEARABLE, partial(nulls.drifting, memory_h=6)),
    "SeizeIT2: a change that settles after each file's start": (WEARABLE, nulls.settling),
}


def one_patient(name, split, seed):
    """A timeline that can give no verdict is replaced by another."""
    records, simulate = (KINDS | WITHIN_FILES)[name]
    random = np.random.default_rng([zlib.crc32(name.encode()), seed])
    while True:
        timeline, protocol = records[random.integers(len(records))]
        evaluation = (DETECTION.config if records is CLIPS else PAPER)["evaluation"]
        options = {key: evaluation[key] for key in ("gap_s", "max_folds")}
        try:
            return nulls.judge(*simulate(timeline, random), protocol, split, seed, **options)
        except NotEnoughData:
            continue


def measure(name, pool):
    n = PATIENTS // 4 if "Planted" in name else PATIENTS
    row = {"Features": name, "Patients": n}
    for split in (UnseenSplit, ForwardSplit) if name in KINDS else (UnseenSplit,):
        p, mcc, low = np.transpose(pool.map(partial(one_patient, name, split), range(n), 5))
        row[f"`{split.name}`: MCC"] = f"{mcc.mean():z.2f}".replace("-", "−")
        if split is UnseenSplit:
            row["interval above 0"] = f"{np.mean(low > 0):.0%}"
            row["**p ≤ 0.05**"] = f"**{np.mean(p <= 0.05):.1%}**"
            row["p ≤ 0.005"] = f"{np.mean(p <= 0.005):.1%}"
        else:
            row["p ≤ 0.05"] = f"{np.mean(p <= 0.05):.1%}"
    print(*row.values(), sep="\t", file=sys.stderr)
    return row


with get_context("fork").Pool() as workers:
    if "within-files" not in sys.argv:
        publish("chance", COMMAND, [measure(name, workers) for name in KINDS])
    publish("chance-within-files", COMMAND, [measure(name, workers) for name in WITHIN_FILES])
