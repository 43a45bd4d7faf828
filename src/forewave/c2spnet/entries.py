"""The networks that the study trains, grouped so that a table waits only for those it shows."""

from typing import NamedTuple

DIVISORS = (2, 4, 8, 16)
BASELINES = {"eegnet": "Lawhern", "zhang": "Zhang†", "xu": "Xu†", "truong": "Truong"}


class Entry(NamedTuple):
    """A network at the ratio 1/`divisor`, with `weight` (λ) on its reconstruction loss."""

    model: str
    divisor: int = 1
    matrix: str = "gaussian"
    weight: float = 0

    @property
    def ratio(self) -> str:
        return "1" if self.divisor == 1 else f"1/{self.divisor}"

    @property
    def setting(self) -> str:
        """As in scores.tsv."""
        matrix = f" matrix={self.matrix}" * (self.divisor > 1)
        return f"r={self.ratio}{matrix}" + f" lambda={self.weight}" * (self.model == "c2spnet")

    def file(self, fold: int) -> str:
        words = self.setting.replace("1/", "1over").replace("=", "-").replace(" ", "_")
        return f"{self.model}_{words}_fold-{fold}.safetensors"


def _beside_baselines(learned: str, fixed: str) -> list[Entry]:
    return [
        entry
        for divisor in DIVISORS
        for entry in [
            *(Entry(b, divisor, fixed) for b in BASELINES),
            Entry("c2spnet", divisor, learned),
        ]
    ]


GROUPS = {
    "original": [Entry(model) for model in [*BASELINES, "c2spnet"]],
    "float_matrix": _beside_baselines("float", "gaussian"),
    "binary_matrix": _beside_baselines("binary", "rademacher"),
    "joint": [Entry("c2spnet", divisor, "float", 1) for divisor in DIVISORS],
    # Not in the paper: what learning the matrix adds to the same network.
    "frozen": [Entry("c2spnet", 16, "gaussian", weight) for weight in (0, 1)],
}


def held_out_entries(divisors: list[int]) -> list[Entry]:
    """C²SP-Net as it is tested on held-out seizures: with reconstruction wherever it compresses."""
    return [Entry("c2spnet", divisor, "float", int(divisor > 1)) for divisor in divisors]
