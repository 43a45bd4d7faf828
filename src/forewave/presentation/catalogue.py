"""Every table and figure. Each line here is a target of the workflow."""

import re
from importlib import import_module
from typing import Any, NamedTuple


class Item(NamedTuple):
    """`maker` is a function, as `module:function`. Those in a module `tables` make tables.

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
        module, function = self.maker.split(":")
        return getattr(import_module(f"forewave.{module}"), function)(*arguments, **needs)

    @property
    def number(self) -> str:
        """As in the paper, or "" for an item of our own."""
        found = re.fullmatch(r"(table|fig)(\d+)", self.name)
        return f"{'Table' if self.is_table else 'Figure'} {found[2]}" if found else ""

    @property
    def is_table(self) -> bool:
        return self.maker.split(":")[0].endswith("tables")

    @property
    def formats(self) -> tuple[str, ...]:
        return ("tsv", "md", "tex", "html") if self.is_table else ("pdf", "png")


# fmt: off
ITEMS = {item.target: item for item in [
    Item("waveforms", "table1", "waveforms.tables:data_characteristics", "outcomes", "Data characteristics"),
    Item("waveforms", "table2", "waveforms.tables:contingency_form", "", "General form of a contingency table"),
    Item("waveforms", "table3", "waveforms.tables:classification_scores", "predictions", "Classification scores"),
    Item("waveforms", "table4", "waveforms.tables:best_settings", "search", "Best hyperparameters"),
    Item("waveforms", "table5", "waveforms.tables:contingency_example", "ranking", "Contingency table example"),
    Item("waveforms", "fig1", "waveforms.figures:top_waveforms", "ranking", "Top waveforms of each codebook"),
    Item("waveforms", "fig2", "waveforms.figures:cluster_members", "ranking", "Windows matched to the top waveform"),
    Item("waveforms", "unseen", "evaluation.tables:generalisation", "scores", "Scores on unseen seizures"),
    Item("waveforms", "alarms", "evaluation.tables:alarms", "scores", "Alarms over held-out time"),
    Item("waveforms", "markers", "waveforms.tables:rises", "markers", "Top waveforms at held-out seizures"),
    Item("waveforms", "marker_profiles", "waveforms.figures:profiles", "markers", "When and where the top waveforms occur"),
    Item("c2spnet", "table1", "c2spnet.tables:selected_patients", "plans", "Summary of the patients"),
    Item("c2spnet", "table2", "c2spnet.tables:float_comparison", "original float_matrix joint", "Prediction with floating-point compression"),
    Item("c2spnet", "table3", "c2spnet.tables:reconstruction", "joint", "Reconstruction at each ratio"),
    Item("c2spnet", "table4", "c2spnet.tables:binary_comparison", "original binary_matrix", "Prediction with binary compression"),
    Item("c2spnet", "fig1", "c2spnet.diagrams:systems", "", "A system without and with compression"),
    Item("c2spnet", "fig2", "c2spnet.diagrams:framework", "", "The framework in training and in use"),
    Item("c2spnet", "fig3", "c2spnet.architecture:predictor", "", "The prediction network"),
    Item("c2spnet", "fig4", "c2spnet.architecture:reconstructor", "", "The reconstruction network"),
    Item("c2spnet", "fig5", "c2spnet.diagrams:states", "", "States around a seizure"),
    Item("c2spnet", "fig6", "c2spnet.figures:reconstructions", "joint joint_models segments", "Reconstructed signal"),
    Item("c2spnet", "fig7", "c2spnet.figures:matrices", "binary_matrix_models joint_models segments", "Learned compression matrices"),
    Item("c2spnet", "unseen", "evaluation.tables:generalisation", "scores", "Scores on unseen seizures"),
    Item("c2spnet", "alarms", "evaluation.tables:alarms", "scores", "Alarms over held-out time"),
    Item("autoencoder", "table1", "autoencoder.tables:definitions", "", "Metrics and their definitions"),
    Item("autoencoder", "table2", "autoencoder.tables:accuracy", "predictions", "Accuracy on AE-CDNN features"),
    Item("autoencoder", "table3", "autoencoder.tables:behaviour", "predictions", "Precision, specificity and sensitivity"),
    Item("autoencoder", "table4", "autoencoder.tables:f_measure", "predictions", "F-measure"),
    Item("autoencoder", "table5", "autoencoder.tables:areas", "predictions", "Balanced accuracy and area under the ROC curve"),
    Item("autoencoder", "fig1", "autoencoder.figures:difference", "predictions", "Difference from Wen and Zhang's accuracy"),
    Item("autoencoder", "fig2", "autoencoder.figures:trend", "predictions", "Accuracy against the number of features"),
    Item("autoencoder", "fig3", "autoencoder.figures:posterior", "predictions", "Bayesian signed-rank test of the ensemble against SVM2"),
    Item("autoencoder", "bayesian_test", "autoencoder.tables:bayesian_test", "predictions", "Bayesian signed-rank test of accuracy"),
    Item("autoencoder", "comparison", "autoencoder.tables:comparison", "predictions in_fold baselines", "AE-CDNN without its leak, and plain baselines"),
    Item("autoencoder", "dead_features", "autoencoder.tables:dead_features", "features", "Dead features"),
    Item("autoencoder", "groupings", "autoencoder.tables:groupings", "explored", "Other groupings of the sets"),
]}
# fmt: on
