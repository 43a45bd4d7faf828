"""What a table or figure knows of the run that it describes."""

from dataclasses import dataclass
from typing import Generic, TypeVar, cast

from forewave.settings import Basis, TimelineStudySettings

Settings = TypeVar("Settings", covariant=True)

CAVEATS = {
    "simulated": "Simulated data: not a result on patients.",
    "reduced": "Reduced settings: not the paper's full protocol and search.",
    "full": "",
}


@dataclass(frozen=True)
class Context(Generic[Settings]):
    """A study's `settings`, and whether its data and task are the paper's."""

    basis: Basis
    papers_task: bool
    settings: Settings

    @property
    def caveat(self) -> str:
        return CAVEATS[self.basis]

    @property
    def target(self) -> str:
        """In a study of patients, the state that is told from interictal: preictal or ictal."""
        return cast(TimelineStudySettings, self.settings)["protocol"]["target"]
