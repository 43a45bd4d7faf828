"""The metadata of stored plans and segments. Times are seconds from the patient's first sample."""

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

import pandas as pd

from forewave.config.settings import CleaningSettings, ProtocolSettings
from forewave.sources.timeline import RecordingMeta
from forewave.storage import load_frame
from forewave.storage.atomic_files import File


class SeizureMeta(TypedDict):
    """A `Seizure`, and the protocol's `objection` to taking segments from it, or ""."""

    onset_s: float
    end_s: float
    kind: str
    excluded: str
    objection: str


class Groups(TypedDict):
    """The columns of a table with a row for each seizure and each block of interictal time."""

    seizure: list[int]
    block: list[int]
    start_s: list[float]
    end_s: list[float]


class PlanMeta(TypedDict):
    """A `Timeline` without its samples, the protocol, and whether that draws any segment."""

    usable: bool
    patient: str
    channels: list[str]
    notes: list[str]
    no_clock: str
    is_labelled: NotRequired[bool]
    is_features: NotRequired[bool]
    offset_s: NotRequired[float]
    protocol: ProtocolSettings
    origin: str | None
    recordings: list[RecordingMeta]
    seizures: list[SeizureMeta]


class Cleaned(TypedDict):
    """How segments were cleaned. `original_rate_hz` is the lowest rate among their recordings."""

    cleaning: CleaningSettings
    rate_hz: float
    original_rate_hz: float
    samples: int


class SegmentsMeta(PlanMeta, Cleaned):
    """`planned` counts each state's segments in the whole plan, and `groups` are the plan's."""

    groups: Groups
    planned: dict[str, int]


def holds_features(meta: Mapping[str, Any]) -> bool:
    """Tell whether a stored plan, step or model is of a table over time, and not of raw signal."""
    return meta.get("is_features", False)


def load_plan(path: File) -> tuple[pd.DataFrame, PlanMeta]:
    return load_frame(path)


def load_outcomes(path: File) -> tuple[pd.DataFrame, SegmentsMeta]:
    return load_frame(path)
