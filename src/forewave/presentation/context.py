"""What a table or figure knows of the run that it describes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar, cast

from forewave.config.settings import Basis, TimelineStudySettings

Settings = TypeVar("Settings", covariant=True)

CAVEATS = {
    "simulated": "Simulated data: not a result on patients.",
    "reduced": "Reduced settings: not the paper's full protocol and search.",
    "full": "",
}


@dataclass(frozen=True)
class Context(Generic[Settings]):
    """A study's `settings`, and whether its data and task are the paper's.

    The benchmark also has its `protocol_name`, and the lists of patients who are the `same_person`.
    """

    basis: Basis
    papers_task: bool
    settings: Settings
    protocol_name: str = ""
    same_person: Sequence[Sequence[str]] = ()

    @property
    def caveat(self) -> str:
        return CAVEATS[self.basis]

    @property
    def target(self) -> str:
        """In a study of patients, the state that is told from interictal: preictal or ictal."""
        return cast(TimelineStudySettings, self.settings)["protocol"]["target"]
