"""Finds the EEG channels that all of a patient's files share."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import median

from forewave.errors import InputError
from forewave.sources.problems import Problems, listing
from forewave.sources.recording_file import Channel

PLAUSIBLE_RESOLUTION_UV = (1e-6, 100.0)

_DECORATION = re.compile(r"^(?:EEG|SEEG|iEEG|ECoG|POL)[ _:]+(?=\w|\$)|\s*-\s*REF$|\.+$", re.I)

# Intracranial electrodes are named freely, mostly by initials and a contact number. So a short
# name counts only without a number: LOC is an eye channel, but LOC1 is a left occipital contact.
_NOT_EEG = re.compile(
    r"""
    (?: [EB]DF\ Annotations | E[CK]G[LR]? | [LRHV]?E[MO]G[LR]? | S[ap]O2 | EtCO2 | OSAT | Pleth
      | Pulse | Resp | Airflow | Snore | Chin | Photic | Status | Trig(?:ger)? | Events?
      | Mark(?:er)?s? | Annotations? | Ergo ) (?![a-z]) .*
    | .* [ _] (?:ECG|EKG|EMG|EOG) \d*
    | [LR]OC | LOC-ROC | ROC-LOC | LUE-RAE | VNS | HR | PR | MK | IBI | BURSTS | SUPPR
    | STI\ \d+ | \$\w+
    """,
    re.I | re.X,
)


@dataclass(frozen=True)
class Montage:
    """The shared channels' labels, their indices in each file, and notes on the rest."""

    labels: tuple[str, ...]
    indices: dict[str, tuple[int, ...]]
    notes: tuple[str, ...]


@lru_cache(maxsize=8192)
def bare_label(label: str) -> str:
    """A label without its decoration: 'EEG Fp1-REF' and 'Fp1.' are both 'Fp1'."""
    return _DECORATION.sub("", label).strip()


def label_key(label: str) -> str:
    """What two labels of the same channel have in common."""
    return "".join(bare_label(label).casefold().split())


def match_channels(files: Mapping[str, Sequence[Channel]]) -> Montage:
    """Matches the channels of named files. Order and spelling are those of the first file."""
    problems = Problems()
    eeg: dict[str, dict[str, int]] = {}
    left_out: dict[str, list[str]] = defaultdict(list)
    for name, channels in files.items():
        with problems.at(name):
            eeg[name] = _select_eeg(channels, left_out)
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
        notes.append(f"{listing(odd)}: the range is implausible for EEG. Check the header's unit.")
    bare = tuple(bare_label(files[first][i].label) for i in indices[first])
    return Montage(bare, indices, tuple(notes))


def _select_eeg(channels: Sequence[Channel], left_out: dict[str, list[str]]) -> dict[str, int]:
    """One file's EEG channels, as indices by key. The others join `left_out`, by reason."""
    reasons = [_why_not_eeg(channel) for channel in channels]
    unknown = [c for c, why in zip(channels, reasons, strict=True) if why == "in an unknown unit"]
    usable = [i for i, why in enumerate(reasons) if not why]
    if len(unknown) > len(usable):
        raise InputError(
            f"the unit of {listing(c.label for c in unknown)} is unknown "
            f"({listing(repr(c.unit) for c in unknown)}). Set it to uV, mV or V in the header."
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
        if why:
            left_out[why].append(channel.label or "(no label)")
    return selected


def _why_not_eeg(channel: Channel) -> str:
    label = bare_label(channel.label)
    if _NOT_EEG.fullmatch(label) or _is_dc_input(channel):
        return "not EEG"
    if not (channel.resolution and channel.rate_hz and any(map(str.isalnum, label))):
        return "with no label, range or samples"
    if channel.unit_uv is None:
        could_be_voltage = not channel.unit or "v" in channel.unit.casefold()
        return "in an unknown unit" if could_be_voltage else f"in {channel.unit}, not a voltage"
    return ""


def _is_dc_input(channel: Channel) -> bool:
    """DC1 may be a depth electrode. An amplifier's DC input is typed POL, or spans volts."""
    if not re.fullmatch(r"dc\d+", label_key(channel.label)):
        return False
    return channel.label.startswith("POL") or not _plausible([channel])


def _plausible(channels: Sequence[Channel]) -> bool:
    """A wrong unit is off by a thousand or a million, which shows in the size of a step."""
    low, high = PLAUSIBLE_RESOLUTION_UV
    return low < median(c.resolution * (c.unit_uv or 0) for c in channels) < high
