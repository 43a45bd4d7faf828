import pandas as pd

from forewave.page.findings import sentences


def scores(*rows, seizures=5):
    """From (patient, model, split, MCC), each with an interval of ±0.2."""
    frame = pd.DataFrame(rows, columns=["patient", "model", "split", "value"])
    mcc = frame.assign(
        setting=frame.model, ratio="", metric="mcc", low=frame.value - 0.2, high=frame.value + 0.2
    )
    return pd.concat([mcc, mcc.assign(metric="seizures", value=seizures)], ignore_index=True)


def patient(name, paper, unseen, plain):
    ours = [(name, "naive_bayes", "paper", paper), (name, "naive_bayes", "unseen", unseen)]
    return [*ours[: 1 + (unseen is not None)], (name, "band_power", "unseen", plain)]


def test_scores_are_compared_on_the_same_patients_and_a_winning_baseline_is_named():
    rows = patient("a", 0.9, 0.7, 0.9) + patient("b", 0.7, -0.1, -0.2) + patient("c", 0, None, 0)
    assert sentences("waveforms", scores(*rows)) == [
        "Naive Bayes: MCC 0.80 under the paper's split, and 0.30 on unseen seizures (mean of 2 "
        "patients). Above chance: a. Not shown to beat chance: b. The plain baseline wins with "
        "0.35 (higher for 1 of 2)."
    ]


def test_few_seizures_give_no_verdict_on_chance():
    (sentence,) = sentences("waveforms", scores(*patient("a", 0.9, 0.9, 0), seizures=3))
    assert "Too few seizures to tell from chance: a." in sentence
    assert "Above" not in sentence


def test_a_model_with_no_held_out_score_is_still_reported():
    (sentence,) = sentences("waveforms", scores(*patient("a", 0.9, None, 0)))
    assert "MCC 0.90 under the paper's split. It was not tested" in sentence
