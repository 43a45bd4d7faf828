"""Finds the seizures among labelled events, from BIDS tables or from the recordings themselves."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from forewave.sources.code_pages import readings
from forewave.sources.folder.dates import DAY_S
from forewave.sources.folder.layout import fold, wildcard
from forewave.sources.folder.seizure_table import Annotation
from forewave.sources.formats.recording_file import Event, RecordingFile
from forewave.sources.problems import Problems

USUAL_LABELS = ("seizure", "sz", "sz_*", "ictal")
MARKER_S = 0.5  # a shorter event marks a moment: some formats give a marker one sample
MAX_PAUSE_S = 60  # a seizure may end in the next file, if that follows this closely

_GAP = r"[\s_:-]*"
_NUMBER = rf"(?:{_GAP}#?(?<!\d)\d+)?"  # the label 7 must not take in 71
# Converters put the type of a BrainVision marker before its text, and EDF+ a channel after it.
_DECORATION = re.compile(r"^comment/|@@.*")
_MENTION = re.compile(
    r"(?<![a-z])(?<!no )(?<!non.)(?<!pre.)(?<!post.)(?<!inter.)(?:seizure|sz|ictal)(?![a-z])"
)


@dataclass(frozen=True)
class Labels:
    """Holds the labels of seizures and of their ends, in which * stands for any text.

    A seizure's label with a word such as "onset" or "end" marks that moment.
    """

    seizure: Sequence[str] = USUAL_LABELS
    end: Sequence[str] = ()

    @cached_property
    def _roles(self) -> dict[str, re.Pattern[str]]:
        """Return the label patterns for "end", "onset" and "seizure", in the order to try them."""
        name = f"(?:{'|'.join(wildcard(fold(label).strip()) for label in self.seizure)}){_NUMBER}"

        def marker(words: str) -> str:
            return f"{name}{_GAP}(?:{words}){_NUMBER}|(?:{words})(?: of)?{_GAP}{name}"

        ends = [marker("end|offset|stop"), *(wildcard(fold(label).strip()) for label in self.end)]
        patterns = {"end": "|".join(ends), "onset": marker("onset|start|begin"), "seizure": name}
        return {role: re.compile(pattern) for role, pattern in patterns.items()}

    def role(self, event: Event) -> str:
        """Return what an event marks: "seizure", "onset", "end", or "" for anything else."""
        texts = [
            reading for text in (event.label, *event.aliases) for reading in readings(text[:200])
        ]
        plain = [fold(text).strip() for text in texts]
        plain += [_DECORATION.sub("", text) for text in plain if _DECORATION.search(text)]
        return next((role for role, rx in self._roles.items() if any(map(rx.fullmatch, plain))), "")


def mentions_seizure(label: str) -> bool:
    """Return whether a label has the word seizure, sz or ictal, not after "no", "pre-" or such."""
    return bool(_MENTION.search(fold(label[:200])))


def likely_labels(labels: Iterable[str]) -> tuple[str, str] | None:
    """Return the labels that seem to mark a seizure's onset and end, or None without both."""
    by_length = sorted(labels, key=len)
    onsets = [
        x for x in by_length if re.search(r"(?i)\b(onset|(sz|seizure|event) (start|begin))\b", x)
    ]
    ends = [x for x in by_length if re.search(r"(?i)\b(offset|(sz|seizure|event) (end|stop))\b", x)]
    ends = ends or [x for x in by_length if x.casefold() in ("end", "stop")]
    return (onsets[0], ends[0]) if onsets and ends else None


def find_seizures(
    events: Mapping[str, Sequence[Event]],
    files: Mapping[str, RecordingFile],
    starts_s: Mapping[str, float],
    labels: Labels,
    problems: Problems,
) -> list[Annotation]:
    """Return one patient's seizures from their events, pairing onset markers with end markers.

    The mappings are by file, and `starts_s` is in time order. Unpaired markers join `problems`.
    """
    marks = []
    for name in starts_s:
        own = [(role, event) for event in events[name] if (role := labels.role(event))]
        for _, event in own:
            if not abs(event.onset_s) < math.inf:
                problems.append(f"{event.place or name}: {event.label!r} has no onset. Fill it in.")
        timed = {(e.onset_s, role != "end", e.duration_s): (name, role, e) for role, e in own}
        marks += [timed[key] for key in sorted(timed) if abs(key[0]) < math.inf]

    marks = _without_repeats(marks, starts_s)
    seizures, paired = [], False
    for i, (name, role, event) in enumerate(marks):
        place = event.place or f"{name}, at {event.onset_s:g} s"
        if role == "end":
            if not paired:
                problems.append(
                    f"{place}: {event.label!r} follows no onset. Add one, or remove it."
                )
            paired = False
            continue
        is_moment = event.duration_s < MARKER_S or (role == "onset" and event.duration_s <= 1)
        end_s = None if is_moment else event.onset_s + event.duration_s
        if i + 1 < len(marks) and marks[i + 1][1] == "end":
            other, _, end = marks[i + 1]
            shift_s = starts_s[other] - starts_s[name]
            follows = shift_s <= files[name].duration_s + MAX_PAUSE_S
            agrees = role == "onset" or end_s is None or abs(shift_s + end.onset_s - end_s) <= 1
            if paired := follows and agrees:
                end_s = shift_s + end.onset_s
        if end_s is None or end_s - event.onset_s > DAY_S:
            problems.append(
                f"{place}: {event.label!r} has no end within a day. Give it a duration, name the "
                "end's label with seizure_end_label=LABEL, or list the seizures in a table."
            )
        else:
            is_marked = ", line " not in place  # a table's seconds may be in the wrong unit
            times = (event.onset_s, end_s)
            seizures.append(Annotation(place, "", name, *times, event.label, is_marked=is_marked))
    return seizures


def _without_repeats(
    marks: list[tuple[str, str, Event]], starts_s: Mapping[str, float]
) -> list[tuple[str, str, Event]]:
    """Return the (file, role, event) marks in time order, once each if two files hold the same."""

    def time_s(mark: tuple[str, str, Event]) -> float:
        return starts_s[mark[0]] + mark[2].onset_s

    kept: list[tuple[str, str, Event]] = []
    for mark in sorted(marks, key=time_s):
        name, role, event = mark
        is_alike = kept and kept[-1][0] != name and kept[-1][1] == role and event.duration_s <= 1
        if not (is_alike and time_s(mark) - time_s(kept[-1]) <= 1):
            kept.append(mark)
    return kept
