"""Makes Tables I to V of the waveform paper, and our own table on its top waveforms."""

import numpy as np
import pandas as pd

from forewave.methods import METHODS
from forewave.methods.predictions import join_predictions
from forewave.metrics import confusion, from_confusion
from forewave.preprocessing.accounting import seizure_account
from forewave.preprocessing.metadata import load_outcomes
from forewave.presentation.table import Table
from forewave.presentation.waveforms import Study
from forewave.storage import load_each, load_frame, load_present, skip_reasons
from forewave.storage.atomic_files import File
from forewave.waveforms.classifiers import MODELS
from forewave.waveforms.steps.rank import Markers, Ranking

CLASSIFIERS = {model: METHODS[model].title for model in MODELS}


def data_characteristics(study: Study, outcomes: list[File]) -> Table:
    """Make Table I: each patient's channel count, and the number and types of seizures used."""
    rows = []
    for segments, meta in load_each(load_outcomes, outcomes):
        used = np.flatnonzero(seizure_account(segments, meta).segments_used)
        kinds = ", ".join(
            sorted({k for i in used for k in meta["seizures"][i]["kind"].split("+")} - {""})
        )
        rows.append((meta["patient"], np.nan, len(meta["channels"]), len(used), kinds or None))
    headers = {"patient": "Name", "age": "Age", "channels": "Channels", "seizures": "Seizures"}
    headers["seizure_types"] = "Seizure types"
    notes = [
        f"Seizures are those that gave clean {study.target} segments.",
        "Ages are personal data, and are not read from recordings.",
    ]
    return Table(pd.DataFrame(rows, columns=list(headers)), headers, notes)


def contingency_form(study: Study) -> Table:
    """Make Table II: the general form of a waveform's 2 × 2 contingency table, in symbols."""
    cells = {
        "c(i) occurs": r"$\check{c}_i$ occurs",
        "O(i,0)": "$O_{i,0}$",
        "O(i,1)": "$O_{i,1}$",
        "c(i) does not occur": r"$\check{c}_i$ does not occur",
        "M(0) − O(i,0)": "$M_0 - O_{i,0}$",
        "M(1) − O(i,1)": "$M_1 - O_{i,1}$",
    }
    headers = {"row": "", "interictal": "Interictal", study.target: study.target.capitalize()}
    frame = pd.DataFrame(np.reshape(list(cells), (2, 3)), columns=list(headers))
    note = "O counts the test windows of a class whose closest waveform is the i-th; M counts all."
    return Table(frame, headers, [note], latex=cells)


def classification_scores(study: Study, predictions: list[File]) -> Table:
    """Make Table III: each patient's MCC, precision and recall, for both classifiers."""
    metrics = {"mcc": "MCC", "precision": "Precision", "recall": "Recall"}
    rows: dict[str, dict[str, float]] = {}
    for (patient, model), tested in join_predictions(predictions).groupby(["patient", "model"]):
        values = from_confusion(confusion(tested.label, tested.prediction))
        values["recall"] = values["sensitivity"]
        rows.setdefault(patient, {}).update({f"{model}_{m}": float(values[m]) for m in metrics})
    frame = pd.DataFrame.from_dict(rows, orient="index").reset_index(names="patient")
    frame = frame.sort_values("logistic_regression_mcc", ascending=False, kind="stable")
    headers = {"patient": "Name"} | {
        f"{model}_{metric}": f"{classifier} | {name}"
        for model, classifier in CLASSIFIERS.items()
        for metric, name in metrics.items()
    }
    notes = [
        f"{study.target.capitalize()} against interictal, on {study.settings['test_size']:.0%} of "
        "the segments, held out at random as in the paper: a seizure feeds both training and test.",
        *(f"Skipped {reason}" for reason in skip_reasons(predictions)),
    ]
    return Table(frame, headers, notes)


def best_settings(study: Study, search: list[File]) -> Table:
    """Make Table IV: the band, C, codebook size k and waveform length P chosen per patient."""
    rows = []
    notes = []
    for candidates, meta in load_each(load_frame, search):
        best = candidates[candidates.chosen].set_index("model")
        linear = best.loc["logistic_regression"]
        bayes = best.loc["naive_bayes"]
        chosen = (linear.C, linear.k, linear.length, bayes.k, bayes.length)
        rows.append((meta["patient"], linear.band, *chosen))
        if meta["skipped_k"]:
            sizes = ", ".join(map(str, meta["skipped_k"]))
            notes.append(f"{meta['patient']} has too few windows for k = {sizes}.")
    headers = {"patient": "Name", "band": "Band"} | {
        f"{model}_{setting}": f"{CLASSIFIERS[model]} | {setting}"
        for model, settings in (("logistic_regression", "CkP"), ("naive_bayes", "kP"))
        for setting in settings
    }
    legend = (
        "C: inverse strength of regularisation. k: waveforms in each codebook. P: their length in "
        f"samples at {study.settings['rate_hz']} Hz. All are chosen within the training data."
    )
    return Table(pd.DataFrame(rows, columns=list(headers)), headers, [legend, *notes], None)


def contingency_example(study: Study, ranking: list[File]) -> Table:
    """Make Table V: the contingency table of the waveform with the highest χ².

    It is from the patient with the best cross-validation score.
    """
    ranked = Ranking.showcase(ranking)
    top = int(ranked.chi_squared.argmax())
    k = ranked.codebooks.shape[1]
    states = ["interictal", study.target]
    statistic = ranked.chi_squared[top]
    frame = pd.DataFrame(
        {"patient": ranked.patient, "waveform": top + 1, "row": ["occurs", "does not occur"]}
        | dict(zip(states, ranked.contingency[top].T, strict=True))
        | {"chi_squared": statistic}
    )
    headers = {"row": f"Waveform {top + 1}"} | {state: state.capitalize() for state in states}
    note = (
        f"Test windows of {ranked.patient}. This waveform, from the {states[top // k]} codebook, "
        f"has the highest χ² of all {2 * k}: {statistic:.2f}, without continuity correction."
    )
    return Table(frame, headers, [note])


def rises(study: Study, markers: list[File]) -> Table:
    """Tabulate at how many held-out seizures each top waveform is commoner than interictally.

    χ² treats windows as independent, so it takes this count to tell a marker from one odd hour.
    """
    rows = []
    for found in load_present(Markers.load, markers):
        rates = pd.DataFrame(found.rate).groupby(found.seizure).mean()
        baselines = pd.DataFrame(found.baseline).groupby(found.seizure).mean()
        for rank in rates:
            risen = int((rates[rank] > baselines[rank]).sum())
            means = rates[rank].mean(), baselines[rank].mean()
            rows.append((found.patient, rank + 1, risen, len(rates), *means))
    headers = {"patient": "Patient", "rank": "Rank"}
    headers |= {
        "seizures_with_rise": "Held-out seizures | with a rise",
        "seizures": "Held-out seizures | in all",
    }
    headers |= {"rate": f"Per minute | {study.target}", "baseline": "Per minute | interictal"}
    note = (
        "Each fold learns its waveforms without the held-out seizure, and ranks those that are "
        f"commoner in {study.target} time. A rise is a higher rate at that seizure than in the "
        "held-out interictal time. By chance that happens for up to half of the seizures."
    )
    notes = [note, *skip_reasons(markers)]
    return Table(pd.DataFrame(rows, columns=list(headers)), headers, notes, 1)
