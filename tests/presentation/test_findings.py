import numpy as np
import pandas as pd

from forewave.evaluation.verdicts import against_chance, cohort
from forewave.page.findings import sentences


def patient(name, paper, unseen=None, lead=None, p=None):
    """Naive Bayes's score rows. Each has an interval of ±0.2."""
    rows = [("paper", "mcc", paper), ("unseen", "mcc", unseen)]
    rows += [("unseen", "mcc_over_band_power", lead), ("unseen", "p_chance", p)]
    frame = pd.DataFrame(rows, columns=["split", "metric", "value"]).dropna()
    frame = frame.assign(patient=name, model="naive_bayes", setting="selected")
    return frame.astype({"value": float}).assign(
        low=lambda x: x.value - 0.2, high=lambda x: x.value + 0.2
    )


def said(*patients):
    scores = pd.concat(patients, ignore_index=True)
    is_test = scores.metric == "p_chance"
    tests = (
        scores[is_test]
        .rename(columns={"value": "p_chance"})
        .drop(columns=["metric", "low", "high"])
    )
    scores = pd.concat([scores[~is_test], against_chance(tests)], ignore_index=True)
    together = cohort(scores) if len(patients) > 1 else None
    rows = pd.concat([scores.assign(patients=0), together], ignore_index=True)
    (sentence,) = sentences("waveforms", rows.assign(ratio=""))
    return sentence


def test_only_the_corrected_test_puts_a_patient_above_chance():
    patients = [patient("a", 0.9, 0.3, -0.4, 0.001), patient("b", 0.7, 0.9, -0.5, 0.06)]
    assert said(*patients, patient("c", 0.8, 0.6, -0.3), patient("d", 0)) == (
        "Naive Bayes: MCC 0.80 under the paper's split, and 0.60 on unseen seizures (mean of 3 "
        "patients). Above chance: a. Not shown to beat chance: b. Not tested: c. It loses to band "
        "power (−0.40, 95% interval −0.65 to −0.15)."
    )


def test_an_untested_method_gets_no_verdict_however_high_it_scores():
    sentence = said(patient("a", 0.9, 0.9))
    assert (
        "Not tested against chance: add naive_bayes to the setting evaluation.test_ch" in sentence
    )
    assert "Above" not in sentence


def test_a_lead_counts_only_by_its_paired_interval():
    assert "It beats band power" in said(patient("a", 0.9, 0.9, 0.3))
    assert "not shown to differ" in said(patient("a", 0.9, 0.9, 0.1))
    leads = np.array([0.9, 0.3, 0.25])
    assert "not shown to differ" in said(*(patient(str(x), 0.9, 0.9, x) for x in leads))


def test_a_model_with_no_held_out_score_is_still_reported():
    assert "MCC 0.90 under the paper's split. It was not tested" in said(patient("a", 0.9))
