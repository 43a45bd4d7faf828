"""Every table and figure. Each line here is a target of the workflow."""

from importlib import import_module
from typing import Any, NamedTuple


class Item(NamedTuple):
    """`maker` is a function in the study's package, as `module.function`.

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

    def make(self, *arguments: Any, **needs: Any) -> Any:
        module, function = f"forewave.{self.study}.{self.maker}".rsplit(".", 1)
        return getattr(import_module(module), function)(*arguments, **needs)

    @property
    def is_table(self) -> bool:
        return "tables." in self.maker

    @property
    def formats(self) -> tuple[str, ...]:
        return ("tsv", "md", "tex") if self.is_table else ("pdf", "png")


# fmt: off
ITEMS = {item.target: item for item in [
    Item("waveforms", "table1", "tables.data_characteristics", "outcomes", "Data characteristics"),
    Item("waveforms", "table2", "tables.contingency_form", "", "General form of a contingency table"),
    Item("waveforms", "table3", "tables.classification_scores", "predictions", "Classification scores"),
    Item("waveforms", "table4", "tables.best_settings", "search", "Best hyperparameters"),
    Item("waveforms", "table5", "tables.contingency_example", "ranking", "Contingency table example"),
    Item("waveforms", "fig1", "figures.top_waveforms", "ranking", "Top waveforms of each codebook"),
    Item("waveforms", "fig2", "figures.cluster_members", "ranking", "Windows matched to the top waveform"),
    Item("c2spnet", "table1", "tables.selected_patients", "plans", "Summary of the patients"),
    Item("c2spnet", "table2", "tables.float_comparison", "original float_matrix joint", "Prediction with floating-point compression"),
    Item("c2spnet", "table3", "tables.reconstruction", "joint", "Reconstruction at each ratio"),
    Item("c2spnet", "table4", "tables.binary_comparison", "original binary_matrix", "Prediction with binary compression"),
    Item("c2spnet", "fig1", "diagrams.systems", "", "A system without and with compression"),
    Item("c2spnet", "fig2", "diagrams.framework", "", "The framework in training and in use"),
    Item("c2spnet", "fig3", "architecture.predictor", "", "The prediction network"),
    Item("c2spnet", "fig4", "architecture.reconstructor", "", "The reconstruction network"),
    Item("c2spnet", "fig5", "diagrams.states", "", "States around a seizure"),
    Item("c2spnet", "fig6", "figures.reconstructions", "joint joint_models segments", "Reconstructed signal"),
    Item("c2spnet", "fig7", "figures.matrices", "binary_matrix_models joint_models segments", "Learned compression matrices"),
    Item("autoencoder", "table1", "tables.definitions", "", "Metrics and their definitions"),
    Item("autoencoder", "table2", "tables.accuracy", "predictions", "Accuracy on AE-CDNN features"),
    Item("autoencoder", "table3", "tables.behaviour", "predictions", "Precision, specificity and sensitivity"),
    Item("autoencoder", "table4", "tables.f_measure", "predictions", "F-measure"),
    Item("autoencoder", "table5", "tables.areas", "predictions", "Balanced accuracy and area under the ROC curve"),
    Item("autoencoder", "fig1", "figures.difference", "predictions", "Difference from Wen and Zhang's accuracy"),
    Item("autoencoder", "fig2", "figures.trend", "predictions", "Accuracy against the number of features"),
    Item("autoencoder", "fig3", "figures.posterior", "predictions", "Bayesian signed-rank test of the ensemble against SVM2"),
    Item("autoencoder", "bayesian_test", "tables.bayesian_test", "predictions", "Bayesian signed-rank test of accuracy"),
    Item("autoencoder", "comparison", "tables.comparison", "predictions in_fold baselines", "AE-CDNN without its leak, and plain baselines"),
    Item("autoencoder", "dead_features", "tables.dead_features", "features", "Dead features"),
    Item("autoencoder", "groupings", "tables.groupings", "explored", "Other groupings of the sets"),
]}
# fmt: on
