"""Every table and figure. Each line here is a target of the workflow."""

from typing import NamedTuple


class Item(NamedTuple):
    """`maker` is a function in the study's `tables` or `figures` module.

    It is called with the study's context and, by name, the files of each stored result in `needs`.
    """

    study: str
    name: str
    maker: str
    needs: str
    title: str

    @property
    def target(self) -> str:
        return f"{self.study}_{self.name}"

    @property
    def is_table(self) -> bool:
        return self.name.startswith("table")

    @property
    def formats(self) -> tuple[str, ...]:
        return ("tsv", "md", "tex") if self.is_table else ("pdf", "png")


# fmt: off
ITEMS = {item.target: item for item in [
    Item("waveforms", "table1", "data_characteristics", "outcomes", "Data characteristics"),
    Item("waveforms", "table2", "contingency_form", "", "General form of a contingency table"),
    Item("waveforms", "table3", "classification_scores", "predictions", "Classification scores"),
    Item("waveforms", "table4", "best_settings", "search", "Best hyperparameters"),
    Item("waveforms", "table5", "contingency_example", "ranking", "Contingency table example"),
    Item("waveforms", "fig1", "top_waveforms", "ranking", "Top waveforms of each codebook"),
    Item("waveforms", "fig2", "cluster_members", "ranking", "Windows matched to the top waveform"),
]}
# fmt: on
