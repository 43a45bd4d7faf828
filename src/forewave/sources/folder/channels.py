"""Finds the EEG channels that all of a patient's files share."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import median

from forewave.errors import InputError
from forewave.sources.folder.layout import wildcard
from forewave.sources.formats.recording_file import Channel, RecordingFile
from forewave.sources.problems import Problems, listing

PLAUSIBLE_RESOLUTION_UV = (1e-6, 100.0)
UNIT_CURE = "If the header's unit is wrong, set the patient's `unit` under `channels`."

_DECORATION = re.compile(r"^(?:EEG|SEEG|iEEG|ECoG|POL)[ _:]+(?=\w|\$)|\s*-\s*REF$|\.+$", re.I)

# Intracranial electrodes are named freely, mostly by initials and a contact number. So a short
# name counts only without a number: LOC is an eye channel, but LOC1 is a left occipital contact.
_NOT_EEG = re.compile(
    r"""
    (?: [EB]DF\ Annotations | [LR]?E[CK]G[LR]? | [LRHV]?E[MO]G[LR]? | S[ap]O2 | EtCO2 | OSAT | Pleth
      | Pulse | Resp | Airflow | Snore | Chin | Photic | Status | Trig(?:ger)? | Events?
      | Mark(?:er)?s? | MKR | Annotations? | Ergo | Thora(?:x|cic) | Abdo(?:men|minal)?
      | Unused | Empty ) (?![a-z]) .*
    | .* [ _] (?:ECG|EKG|EMG|EOG) \d*
    | [LR]OC (?: -(?:[LR]OC|[AM][12]|LE|AR|AVG) )? | LUE-RAE
    | VNS | HR | PR | MK | IBI | BURSTS | SUPPR | STI\ \d+ | \$\w+
    """,
    re.I | re.X,
)


@dataclass(frozen=True)
class Montage:
    """The shared channels' labels, their indices in each file, and notes on the rest."""

    labels: tuple[str, ...]
    indices: dict[str, tuple[int, ...]]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Choice:
    """A user's say in one patient's channels, by labels in which * stands for any text.

    `expect` are those that must exist, lest a typo go unnoticed. `unit` replaces that of every
    channel, and `unknown_unit` only a blank or garbled one.
    """

    include: Sequence[str] = ()
    exclude: Sequence[str] = ()
    expect: Sequence[str] = ()
    unit: str | None = None
    unknown_unit: str | None = None

    def with_units(self, file: RecordingFile) -> RecordingFile:
        channels = file.channels
        if unit := self.unit or self.unknown_unit:
            channels = tuple(
                c.in_unit(unit) if _is_garbled(c) or (self.unit and c.unit_uv) else c
                for c in channels
            )
        return replace(file, channels=channels)


@lru_cache(maxsize=8192)
def bare_label(label: str) -> str:
    """A label without its decoration: 'EEG Fp1-REF' and 'Fp1.' are both 'Fp1'."""
    return _DECORATION.sub("", label).strip()


@lru_cache(maxsize=8192)
def label_key(label: str) -> str:
    """What two labels of the same channel have in common."""
    return "".join(bare_label(label).casefold().split())


def matches(label: str, patterns: Sequence[str]) -> bool:
    return any(re.fullmatch(wildcard(label_key(pattern)), label_key(label)) for pattern in patterns)


def match_channels(files: Mapping[str, Sequence[Channel]], choice: Choice | None = None) -> Montage:
    """Matches the channels of named files. Order and spelling are those of the first file."""
    problems, choice = Problems(), choice or Choice()
    known = dict.fromkeys(channel.label for channels in files.values() for channel in channels)
    for asked in (*choice.include, *choice.expect):
        if not any(matches(label, [asked]) for label in known):
            problems.append(
                f"{listing(files, 3)}: no channel is called {asked!r}. "
                f"In `channels`, choose from {listing(known, 300)}."
            )
    problems.raise_any()
    eeg: dict[str, dict[str, int]] = {}
    left_out: dict[str, list[str]] = defaultdict(list)
    for name, channels in files.items():
        with problems.at(name):
            eeg[name] = _select_eeg(channels, choice, left_out)
            named = (label for label in choice.include if "*" not in label)
            if lacking := [label for label in named if label_key(label) not in eeg[name]]:
                raise InputError(
                    f"has no usable {listing(lacking)}. Drop it from `include`, or move the file."
                )
    problems.raise_any()

    first = next(iter(files))
    shared = [key for key in eeg[first] if all(key in found for found in eeg.values())]
    if not shared:
        layouts = defaultdict(list)
        for name, found in eeg.items():
            layouts[listing(sorted(found), 3).upper()].append(name)
        described = (f"{listing(names, 3)} ({labels})" for labels, names in layouts.items())
        raise InputError(
            f"{listing(described)}: no EEG channel is in all of these files. "
            "Give each montage a folder of its own, or correct the labels."
        )
    labels = {key: files[name][i].label for name in files for key, i in eeg[name].items()}
    for key, label in labels.items():
        if lacking := [name for name in files if key not in eeg[name]]:
            left_out[f"not usable in {listing(lacking, 3)}"].append(label)

    indices = {name: tuple(eeg[name][key] for key in shared) for name in files}
    notes = [f"Left out, {why}: {listing(which, 64)}." for why, which in left_out.items()]
    if odd := [name for name in files if not _plausible([files[name][i] for i in indices[name]])]:
        notes.append(f"{listing(odd)}: the range is implausible for EEG. {UNIT_CURE}")
    bare = tuple(bare_label(files[first][i].label) for i in indices[first])
    return Montage(bare, indices, tuple(notes))


def pick_channels(files: Mapping[str, Sequence[Channel]], labels: Sequence[str]) -> Montage:
    """The channels with these labels, in this order, which every one of the files must have."""
    problems, keys, indices, notes = Problems(), list(map(label_key, labels)), {}, []
    for name, channels in files.items():
        with problems.at(name):
            has_any = any(label_key(channel.label) in keys for channel in channels)
            found = _select_eeg(channels, Choice(labels), defaultdict(list)) if has_any else {}
            if lacking := [label for label in labels if label_key(label) not in found]:
                raise InputError(
                    f"lacks {len(lacking)} of the model's {len(labels)} channels, or has them at "
                    f"another rate or in no known unit: {listing(lacking, 20)}. Its own are "
                    f"{listing((c.label for c in channels), 20)}. Export them, or train a model "
                    "without them, by the setting `channels`."
                )
            indices[name] = tuple(found[key] for key in keys)
            if bad := [channels[i].label for i in indices[name] if channels[i].left_out]:
                notes.append(f"{name}: the model needs {listing(bad)}, though marked as unfit.")
    problems.raise_any()
    return Montage(tuple(labels), indices, tuple(notes))


def _select_eeg(
    channels: Sequence[Channel], choice: Choice, left_out: dict[str, list[str]]
) -> dict[str, int]:
    """One file's EEG channels, as indices by key. The others join `left_out`, by reason."""
    reasons = [_why_not_eeg(channel, choice) for channel in channels]
    unknown = [c for c, why in zip(channels, reasons, strict=True) if why == "in an unknown unit"]
    usable = [i for i, why in enumerate(reasons) if not why]
    if len(unknown) > len(usable):
        raise InputError(
            f"the unit of {listing(c.label for c in unknown)} is unknown "
            f"({listing(repr(c.unit) for c in unknown)}). Say which it is, as in unknown_unit=uV."
        )
    if not usable:
        labels = listing(c.label for c in channels)
        raise InputError(f"has no EEG channel with a range among {labels}. Move it away.")

    rates = Counter(channels[i].rate_hz for i in usable)
    rate_hz = max(rates, key=lambda rate: (rates[rate], rate))
    selected: dict[str, int] = {}
    for i in usable:
        if channels[i].rate_hz != rate_hz:
            reasons[i] = "at another rate than most"
        elif selected.setdefault(label_key(channels[i].label), i) != i:
            reasons[i] = "as a repeat of an earlier label"
    for channel, why in zip(channels, reasons, strict=True):
        if why and not channel.label.casefold().endswith("df annotations"):
            left_out[why].append(channel.label or "(no label)")
    return selected


def _why_not_eeg(channel: Channel, choice: Choice) -> str:
    label = bare_label(channel.label)
    if matches(label, choice.exclude) or (choice.include and not matches(label, choice.include)):
        return "as `channels` asks"
    if label_key(label) not in map(label_key, choice.include):  # a name given in full overrules
        if _NOT_EEG.fullmatch(label) or _is_dc_input(channel):
            return "not EEG"
        if channel.left_out:
            return channel.left_out
    if not (channel.resolution != 0 and channel.rate_hz and any(map(str.isalnum, label))):
        return "with no label, range or samples"
    if channel.unit_uv is None:
        return "in an unknown unit" if _is_garbled(channel) else f"in {channel.unit}, not a voltage"
    return ""


def _is_garbled(channel: Channel) -> bool:
    """Whether the unit is unknown, but could be a voltage."""
    unit = channel.unit.casefold()
    is_blank = unit in ("n/a", "none") or not unit.strip("?μu\ufffd")
    return channel.unit_uv is None and (is_blank or "v" in unit)


def _is_dc_input(channel: Channel) -> bool:
    """DC1 may be a depth electrode. An amplifier's DC input is typed POL, or spans volts."""
    if not re.fullmatch(r"dc\d+", label_key(channel.label)):
        return False
    return channel.label.startswith("POL") or not _plausible([channel])


def _plausible(channels: Sequence[Channel]) -> bool:
    """A wrong unit is off by a thousand or a million, which shows in the size of a step."""
    low, high = PLAUSIBLE_RESOLUTION_UV
    steps = [c.resolution * (c.unit_uv or 0) for c in channels if c.resolution is not None]
    return not steps or low < median(steps) < high
