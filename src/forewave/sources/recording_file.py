"""What the reader of a file format tells of one file, before any channel is chosen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from forewave.sources.timeline import Signal

MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "μv": 1.0, "nv": 1e-3}


@dataclass(frozen=True)
class Channel:
    """A channel as its file describes it.

    `resolution` is the size of one digital step in `unit`, or 0 for a dummy with no range.
    """

    label: str
    unit: str
    rate_hz: float
    resolution: float

    @property
    def unit_uv(self) -> float | None:
        """Microvolts in one `unit`, or None if that is no known voltage."""
        unit = self.unit.casefold().replace("micro", "u").replace("milli", "m")
        return MICROVOLTS.get(unit.removesuffix("olts").removesuffix("olt"))


@dataclass(frozen=True)
class Stretch:
    """An unbroken part of a file, which begins `onset_s` after the file's first sample.

    `read(channels, first, stop)` takes indices of channels that share a rate.
    """

    onset_s: float
    duration_s: float
    read: Callable[[Sequence[int], int, int], Signal] = field(repr=False, compare=False)


@dataclass(frozen=True)
class RecordingFile:
    """`start` is the wall-clock time of the first sample, in no time zone.

    A file that holds no signal has no stretches.
    """

    start: datetime
    channels: tuple[Channel, ...]
    stretches: tuple[Stretch, ...]
    notes: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        """From the first sample to the end, gaps included."""
        return self.stretches[-1].onset_s + self.stretches[-1].duration_s
