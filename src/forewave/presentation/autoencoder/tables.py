"""Makes Tables 1 to 5 of the autoencoder paper, and our own on the questions it leaves open."""

import numpy as np
import pandas as pd

from forewave.autoencoder.task import Encoded
from forewave.methods.predictions import join_predictions
from forewave.presentation.autoencoder import Study
from forewave.presentation.autoencoder.results import (
    CLASSIFIERS,
    COLUMNS,
    by_size,
    fold_means,
    signed_rank,
)
from forewave.presentation.published import published
from forewave.presentation.table import Table
from forewave.storage import read_meta
from forewave.storage.atomic_files import File

FORMULAS = {
    "Accuracy": ("TP + TN", "TP + TN + FP + FN"),
    "Precision": ("TP", "TP + FP"),
    "Specificity": ("TN", "TN + FP"),
    "Sensitivity": ("TP", "TP + FN"),
    "F-measure": ("2 TP", "2 TP + FP + FN"),
}
FEATURES = {
    "aecdnn": "AE-CDNN",
    "pca": "PCA",
    "random_projection": "Random projection",
    "log_spectrum": "Log spectrum",
    "bag_of_waves": "Bag of waves",
}


def definitions(study: Study) -> Table:
    """Make Table 1: the formula of each metric."""
    rows = [(name, f"({above}) / ({below})") for name, (above, below) in FORMULAS.items()]
    fractions = [rf"$\frac{{{above}}}{{{below}}}$" for above, below in FORMULAS.values()]
    headers = {"metric": "Metric", "definition": "Definition"}
    note = f"TP, TN, FP and FN count true and false positives and negatives. {_task(study)}"
    latex = {text: fraction for (_, text), fraction in zip(rows, fractions, strict=True)}
    return Table(pd.DataFrame(rows, columns=list(headers)), headers, [note], latex=latex)


def accuracy(study: Study, predictions: list[File]) -> Table:
    """Make Table 2: each classifier's accuracy at each number of features m."""
    return _metrics(study, predictions, {"accuracy": "Accuracy"})


def behaviour(study: Study, predictions: list[File]) -> Table:
    """Make Table 3: each classifier's precision, specificity and sensitivity at each m."""
    names = ("precision", "specificity", "sensitivity")
    return _metrics(study, predictions, {name: name.capitalize() for name in names})


def f_measure(study: Study, predictions: list[File]) -> Table:
    """Make Table 4: each classifier's F-measure at each number of features m."""
    return _metrics(study, predictions, {"f_measure": "F-measure"})


def areas(study: Study, predictions: list[File]) -> Table:
    """Make Table 5: each classifier's balanced accuracy and area under the ROC curve at each m."""
    table = _metrics(study, predictions, {"balanced_accuracy": "Balanced accuracy", "auroc": "AUC"})
    table.notes.append(
        'The paper\'s "AUC-ROC" is computed from hard labels, and so is the balanced accuracy. '
        "AUC is the real area under the ROC curve; the ensemble's ranks clips by their votes."
    )
    return table


def _metrics(study: Study, predictions: list[File], metrics: dict[str, str]) -> Table:
    """Tabulate the metrics' means over folds, with a row per m and a column per classifier."""
    frame = pd.concat({name: by_size(predictions, name) for name in metrics}, names=["metric"])
    headers = {"metric": "Metric", "m": "m"} | COLUMNS
    if len(metrics) == 1:
        frame = frame.droplevel("metric")
        headers = {"m": "m"} | COLUMNS
    note = (
        f"{_task(study)} Mean over {study.settings['folds']} folds of m features, learned with the "
        f"{study.settings['training']['loss'].upper()} loss. As in the paper, the encoder has seen "
        "most test clips, without their labels."
    )
    if study.settings["training"]["centre"]:
        note += " Unlike the paper's, it centres the input of its feature layer."
    return Table(frame.reset_index(), headers, [note], words=metrics)


def _task(study: Study) -> str:
    """Return the sentence that says which sets of clips are positive, and which negative."""
    negative, positive = (", ".join(sets) for sets in study.settings["classes"].split("/"))
    return f"Sets {positive} (positive) against {negative}."


def comparison(
    study: Study, predictions: list[File], in_fold: list[File], baselines: list[File]
) -> Table:
    """Tabulate the paper's encoder beside encoders and plain features that saw no test clip."""
    paper = join_predictions(predictions)
    refitted = join_predictions([*in_fold, *baselines])
    same_sizes = paper[paper.setting.isin(refitted.setting)]
    rows = []
    for source, in_the_fold in ((same_sizes, "no"), (refitted, "yes")):
        for (features, size), tested in source.groupby(["features", "size"], sort=False):
            model = "ensemble" if tested.model.nunique() > 1 else tested.model.iloc[0]
            metrics = ("accuracy", "balanced_accuracy", "auroc")
            scores = [fold_means(tested[tested.model == model], m).squeeze() for m in metrics]
            rows.append((FEATURES[features], size, model.replace("_", " "), in_the_fold, *scores))
    headers = {"features": "Features", "size": "Size", "classifier": "Classifier"}
    headers |= {"fitted_in_fold": "Fitted in the fold", "accuracy": "Accuracy"}
    headers |= {"balanced_accuracy": "Balanced accuracy", "auroc": "AUC"}
    note = f"{_task(study)} All on the same folds. Features fitted in the fold saw no test clip."
    if study.basis != "simulated":
        note += (
            " Sets A and B are from the scalp and the others intracranial, and no clip names its "
            "subject. So a score may tell electrodes or people apart, not epilepsy from health."
        )
    return Table(pd.DataFrame(rows, columns=list(headers)), headers, [note])


def dead_features(study: Study, features: list[File]) -> Table:
    """Tabulate how many of each encoder's features have the same value for every clip."""
    rows = [
        (encoded.m, encoded.dead.sum(), encoded.dead.mean(), encoded.epoch, encoded.validation_loss)
        for encoded in map(Encoded.load, features)
    ]
    headers = {"m": "m", "dead": "Dead features", "dead_share": "Share", "epoch": "Epoch kept"}
    headers["validation_loss"] = "Validation loss"
    note = "A dead feature has the same value for every clip."
    return Table(pd.DataFrame(rows, columns=list(headers)), headers, [note])


def groupings(study: Study, explored: list[File]) -> Table:
    """Tabulate each classifier's accuracy for each tried grouping of the sets into two classes."""
    m = read_meta(explored[0])["m"]
    predictions = join_predictions(explored)
    frame = fold_means(predictions, "accuracy")
    positive = predictions.groupby("setting").label.mean()
    frame.insert(0, "majority", np.maximum(positive, 1 - positive))
    notes = [
        f"Exploration, not a result: every grouping that was tried, as negative/positive sets. "
        f"Accuracy on the stored features at m = {m}."
    ]
    if study.papers_task and m in (theirs := published("wen_zhang", "table2")).index:
        mean = theirs.loc[m, list(CLASSIFIERS)].mean()
        notes.append(
            f"The classifiers that Wen and Zhang (2018) published average {mean:.3f} there."
        )
    headers = {"classes": "Sets", "majority": "Larger class"} | COLUMNS
    return Table(frame.reset_index(names="classes"), headers, notes)


def bayesian_test(study: Study, predictions: list[File]) -> Table:
    """Tabulate the probabilities that the ensemble beats, equals or loses to the RBF SVM.

    They come from the Bayesian signed-rank test of accuracy, with margins of 0 and 0.01.
    """
    scores = by_size(predictions, "accuracy")
    headers = {"rope": "Equivalent within", "better": "Ensemble better"}
    headers |= {"equivalent": "Equivalent", "worse": "SVM2 better"}
    rows = [(rope, *signed_rank(scores, rope)[1]) for rope in (0, 0.01)]
    note = "Probabilities by the sizes m, which share their clips and so are not independent."
    return Table(pd.DataFrame(rows, columns=list(headers)), headers, [note])
