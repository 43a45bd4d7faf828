"""Cross-validators over a frame of segments, with `start_s`, `end_s`, `seizure` and `block`."""

from typing import Any

from forewave.errors import NotEnoughData
from forewave.preprocessing.metadata import SegmentsMeta
from forewave.settings import SplitSettings
from forewave.splits.fold import Fold
from forewave.splits.held_out import (
    BlockedSplit,
    ForwardSplit,
    HeldOutSplit,
    UnseenSplit,
    WholeSplit,
)
from forewave.splits.paper import PaperSplit
from forewave.splits.people import OtherPatientsSplit

__all__ = [
    "BlockedSplit",
    "Fold",
    "ForwardSplit",
    "OtherPatientsSplit",
    "PaperSplit",
    "UnseenSplit",
]

HELD_OUT = {
    split.name: split for split in (UnseenSplit, ForwardSplit, OtherPatientsSplit, WholeSplit)
}


def make_split(meta: SegmentsMeta, settings: SplitSettings) -> PaperSplit | HeldOutSplit:
    """The split that `settings` names, for the stored segments that `meta` describes."""
    name = settings["name"]
    arguments: dict[str, Any] = {
        key: x for key, x in settings.items() if key not in ("name", "revision")
    }
    if name == "paper":
        return PaperSplit(**arguments)
    if name == "forward" and meta["no_clock"]:
        raise NotEnoughData(
            f"{meta['patient']}: no score under the forward split, as the files' order is unknown."
        )
    return HELD_OUT[name](groups=meta["groups"], patient=meta["patient"], **arguments)
