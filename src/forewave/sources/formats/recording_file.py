"""What the reader of a file format tells of one file, before any channel is chosen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, Self

from forewave.sources.timeline import Signal

MAX_SIGNALS = 4096
MAX_RATE_HZ = 1e6
MAX_DURATION_S = 10 * 365 * 86400
MAX_GAPS = 10_000
MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "μv": 1.0, "nv": 1e-3}


@dataclass(frozen=True)
class Channel:
    """A channel as its file describes it.

    `resolution` is the size of one digital step in `unit`, 0 for a dummy with no range, and None
    where the format has no steps. `left_out` is the file's own reason not to use the channel.
    Samples as they are read, times `correction`, are in µV.
    """

    label: str
    unit: str
    rate_hz: float
    resolution: float | None
    left_out: str = ""
    correction: float = 1

    @property
    def unit_uv(self) -> float | None:
        """Microvolts in one `unit`, or None if that is no known voltage."""
        unit = self.unit.casefold().replace("micro", "u").replace("milli", "m")
        return MICROVOLTS.get(unit.removesuffix("olts").removesuffix("olt"))

    def in_unit(self, unit: str) -> Self:
        """The channel, had its header stated this unit. One that is no voltage changes nothing."""
        if (meant_uv := replace(self, unit=unit).unit_uv) is None:
            return self
        return replace(self, unit=unit, correction=self.correction * meant_uv / (self.unit_uv or 1))


class Event(NamedTuple):
    """A labelled time, in seconds from the file's first sample. `place` is a table's line."""

    onset_s: float
    duration_s: float
    label: str
    place: str = ""


@dataclass(frozen=True)
class Stretch:
    """An unbroken part of a file, which begins `onset_s` after the file's first sample.

    `read(channels, first, stop)` takes indices of channels that share a rate. It gives µV,
    and leaves a channel in an unknown unit as it is.
    """

    onset_s: float
    duration_s: float
    read: Callable[[Sequence[int], int, int], Signal] = field(repr=False, compare=False)


@dataclass(frozen=True)
class RecordingFile:
    """`start` is the wall-clock time of the first sample, if the file has one.

    A file that holds no signal has no stretches. `companions` also hold samples of it.
    """

    start: datetime | None
    channels: tuple[Channel, ...]
    stretches: tuple[Stretch, ...]
    notes: tuple[str, ...] = ()
    read_events: Callable[[], list[Event]] = field(default=list, repr=False, compare=False)
    mains_hz: float | None = None
    companions: tuple[Path, ...] = ()

    @property
    def duration_s(self) -> float:
        """From the first sample to the end, gaps included."""
        return self.stretches[-1].onset_s + self.stretches[-1].duration_s
