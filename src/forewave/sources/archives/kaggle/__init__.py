"""Opens the clips of the Kaggle contests of 2014 and 2016 (Melbourne), from the user's folder.

The clips have labels and no times. So each hour of them is put on a day of its own, and each
preictal hour gets a seizure five minutes after it.
"""

import json
from collections import defaultdict
from functools import lru_cache, partial
from importlib import import_module
from pathlib import Path
from typing import TypedDict

from forewave.config.settings import Config
from forewave.errors import InputError
from forewave.runtime.progress import progress
from forewave.sources.archives import location
from forewave.sources.archives.kaggle.clip import About, describe, read_clip
from forewave.sources.archives.kaggle.names import Clip, find_clips, label_table, screened
from forewave.sources.folder.dates import DAY_S
from forewave.sources.guard import guarded
from forewave.sources.problems import Problems
from forewave.sources.source import Options, Source, UsualPatient
from forewave.sources.timeline import Recording, Seizure, Signal, Timeline, without_dropouts
from forewave.storage.atomic_files import write_text

NO_CLOCK = "the contest's clips have no times"
SEAM_S = 0.1  # keeps a filter from reaching into the next clip, which may not follow at once
MOST_BYTES = 10**9


class Entry(TypedDict):
    """Describes a clip: its file in the folder, and its place among its `hour`'s six, from 1."""

    file: str
    state: str
    hour: int
    sequence: int
    samples: int


class Index(TypedDict):
    """Lists a patient's clips, with the channels and rate that they share."""

    channels: list[str]
    rate_hz: float
    clips: list[Entry]
    notes: list[str]


def list_patients(config: Config) -> dict[str, Options]:
    """Return the options that locate each patient in the user's folder of clips, by name."""
    given = config["kaggle"]
    if not given or location.is_url(given):
        raise InputError(
            "The contests' clips need an account, so Forewave cannot fetch them. Unpack them, and "
            "add --config kaggle=FOLDER."
        )
    root = location.local_folder("kaggle", given)
    table = list(filter(None, [label_table(root)]))
    return {
        patient: location.local_copy("kaggle", root, table + [clip.path for clip in clips])
        for patient, clips in find_clips(root).items()
    }


def index(patient: str, folder: str, copy: str) -> None:
    """Check a patient's clips in `copy`, and store their index in `folder`, unless it is there.

    Every clip is opened once, since its place in its hour is stored after its signal.
    """
    if (path := Path(folder, f"{patient}.json")).exists():
        return
    clips, notes = screened(find_clips(Path(copy))[patient], Path(copy))
    if not any(clip.state != "test" for clip in clips):
        raise InputError(f"{copy} has no labelled clip of {patient}. Add them.")
    import_module("scipy.io")  # once, and not in the helper of each clip
    problems = Problems()
    entries: list[Entry] = []
    montages = set()
    for clip in progress(clips, f"Clips of {patient}"):
        with problems.at():
            if (n_bytes := clip.path.stat().st_size) > MOST_BYTES:
                raise InputError(f"{clip.path}: is over 1 GB, and so no clip. Move it away.")
            about = About(*guarded(partial(describe, clip.path), clip.path, n_bytes))
            montages.add(montage := (tuple(about.channels), round(about.rate_hz, 3)))
            if len(montages) > 1:
                montages.remove(montage)
                raise InputError(f"{clip.path}: differs in channels or rate. Move it away.")
            rate_hz = about.rate_hz
            hour, sequence = _place(clip, about.sequence, entries)
            file = clip.path.relative_to(copy).as_posix()
            place = {"hour": hour, "sequence": sequence, "samples": about.samples}
            entries.append(Entry(file=file, state=clip.state, **place))  # type: ignore[typeddict-item]
    problems.raise_any()
    found = Index(channels=list(montages.pop()[0]), rate_hz=rate_hz, clips=entries, notes=notes)
    write_text(path, json.dumps({"format_version": 1, **found}))


def _place(clip: Clip, sequence: int, before: list[Entry]) -> tuple[int, int]:
    """Return a clip's hour, and its place in that hour from 1.

    In 2014's clips, an hour ends where the sequence does not rise.
    """
    if clip.state == "test":
        return 0, 0
    if clip.is_melbourne:
        return (clip.number - 1) // 6, (clip.number - 1) % 6 + 1
    if not 1 <= sequence <= 6:
        raise InputError(f"{clip.path}: has no `sequence` from 1 to 6. Use the contest's file.")
    if not before:
        return 0, sequence
    # Where clips are missing, the number and the sequence have both risen by as many.
    last = before[-1]
    missing = clip.number - int(Path(last["file"]).stem.rpartition("_")[2])
    follows = last["state"] == clip.state and sequence == last["sequence"] + missing
    return last["hour"] + (not follows), sequence


def open_timeline(patient: str, folder: str, copy: str) -> Timeline:
    """Return a timeline of a patient's labelled clips, at made-up times.

    Each hour of clips gets a day of its own, and a preictal hour a seizure five minutes after it.
    """
    found = _index(patient, folder)
    hours: dict[str, dict[int, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for clip in found["clips"]:
        hours[clip["state"]][clip["hour"]].append(clip)
    # Spreading both states evenly gives each held-out seizure a share of the interictal hours.
    spread = [
        ((i + 0.5) / len(hours[state]), clips)
        for state in ("interictal", "preictal")
        for i, clips in enumerate(hours[state].values())
    ]
    slot_s = max(clip["samples"] for clip in found["clips"]) / found["rate_hz"] + SEAM_S
    recordings = []
    seizures = []
    for i, (_, clips) in enumerate(sorted(spread, key=lambda pair: pair[0])):
        day_s = 2 * DAY_S * i
        recordings += [
            _recording(x, day_s + (x["sequence"] - 1) * slot_s, found, copy) for x in clips
        ]
        if clips[0]["state"] == "preictal":
            onset_s = day_s + 6 * slot_s + 300
            seizures.append(Seizure(onset_s, onset_s))
    notes = "The clips state no unit, so their values are taken as µV.", *found["notes"]
    mains_hz = 50 if patient.startswith("Pat") and "_" not in patient else 60
    described = tuple(found["channels"]), tuple(recordings), tuple(seizures), notes
    return Timeline(patient, *described, mains_hz, NO_CLOCK, is_labelled=True)


def open_unlabelled(patient: str, folder: str, copy: str) -> Timeline:
    """Return a timeline of a patient's unlabelled test clips, a day apart and without seizures."""
    found = _index(patient, folder)
    clips = [clip for clip in found["clips"] if clip["state"] == "test"]
    recordings = tuple(_recording(clip, DAY_S * i, found, copy) for i, clip in enumerate(clips))
    return Timeline(patient, tuple(found["channels"]), recordings, (), no_clock=NO_CLOCK)


def _index(patient: str, folder: str) -> Index:
    """Read the index that `index` stored."""
    return location.read_index(Path(folder, f"{patient}.json"))


def _recording(clip: Entry, start_s: float, found: Index, copy: str) -> Recording:
    """Return a clip as a recording that starts at `start_s`."""
    path = Path(copy, clip["file"])

    def read(first: int, stop: int) -> Signal:
        return _signal(path)[:, first:stop].copy()

    return Recording(path.name, start_s, clip["samples"], found["rate_hz"], read)


@lru_cache(maxsize=1)
def _signal(path: Path) -> Signal:
    """Read a clip, (channels, samples), with NaN in dropouts."""
    return without_dropouts(read_clip(path))


def input_files(patient: str, recordings: list[str], folder: str, copy: str) -> dict[str, Path]:
    """Return the file of each clip that is named in `recordings`, by name."""
    paths = (Path(copy, clip["file"]) for clip in _index(patient, folder)["clips"])
    return {path.name: path for path in paths if path.name in recordings}


SOURCE = Source(
    "the clips of a Kaggle contest (Brinkmann et al., 2016; Kuhlmann et al., 2018)",
    list_patients,
    open_timeline,
    input_files,
    setting="A folder with the clips of the Kaggle contest of 2014, or of Melbourne's of 2016.",
    index=index,
    open_unlabelled=open_unlabelled,
    usual=UsualPatient(hours=130, seizures=7, channels=16, rate_hz=400, sample_bytes=0),
    terms="Those that you accepted at Kaggle or epilepsyecosystem.org. Do not pass the clips on.",
)
