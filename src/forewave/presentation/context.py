"""What a table or figure knows of the run that it describes."""

from dataclasses import dataclass
from typing import Any

CAVEATS = {
    "simulated": "Simulated data: not a result on patients.",
    "reduced": "Reduced settings: not the paper's full protocol and search.",
    "full": "",
}


@dataclass(frozen=True)
class Context:
    """`basis` is simulated, reduced or full. `papers_task`: data and task are the paper's."""

    basis: str
    papers_task: bool
    settings: dict[str, Any]

    @property
    def caveat(self) -> str:
        return CAVEATS[self.basis]

    @property
    def target(self) -> str:
        """The state that is told from interictal: preictal or ictal."""
        return self.settings["protocol"]["target"]
