import pandas as pd
from generate import leaves
from helpers import HOME

from forewave.config import read_schema
from forewave.evaluation.verdicts import against_chance, cohort
from forewave.glossary import Explained
from forewave.page.answer import against_baseline, grids, sentences
from forewave.private import masked, places
from forewave.schema import nest


def patient(name, paper, unseen=None, lead=None, p=None):
    """Naive Bayes's score rows. Each has an interval of ±0.2."""
    rows = [("paper", "mcc", paper), ("unseen", "mcc", unseen)]
    rows += [("unseen", "mcc_over_band_power", lead), ("unseen", "p_chance", p)]
    frame = pd.DataFrame(rows, columns=["split", "metric", "value"]).dropna()
    frame = frame.assign(patient=name, model="naive_bayes", setting="selected")
    return frame.astype({"value": float}).assign(
        low=lambda x: x.value - 0.2, high=lambda x: x.value + 0.2
    )


def scored(*patients):
    scores = pd.concat(patients, ignore_index=True)
    is_test = scores.metric == "p_chance"
    tests = (
        scores[is_test]
        .rename(columns={"value": "p_chance"})
        .drop(columns=["metric", "low", "high"])
    )
    scores = pd.concat([scores[~is_test], against_chance(tests)], ignore_index=True)
    together = cohort(scores) if len(patients) > 1 else None
    return pd.concat([scores.assign(patients=0), together], ignore_index=True).assign(ratio="")


def said(scores):
    """The sentence, and the main grid's one column."""
    (sentence,) = sentences("waveforms", scores, "preictal")
    rows = grids(scores, ["e"])[0].rows
    return sentence, {
        row.name: f"{row.cells[0].score} {row.cells[0].words}".strip() for row in rows
    }


def test_only_the_corrected_test_puts_a_patient_above_chance():
    tested = [patient("a", 0.9, 0.3, -0.4, 0.001), patient("b", 0.7, 0.9, -0.5, 0.06)]
    scores = scored(*tested, patient("c", 0.8, 0.6, -0.3), patient("d", 0))
    sentence, column = said(scores)
    assert sentence.endswith("new seizures better than chance in 1 of the 2 tested patients.")
    assert column == {
        "a": "0.30 above chance",
        "b": "0.90 not shown",
        "c": "0.60 not tested",
        "d": "– no score",
        "e": "– no score",
        "Cohort": "0.60 1 of 2 above chance",
        "Mean, split paper": "0.80",
    }
    assert against_baseline(scores, "unseen").endswith("Shown to lose to it: Naive Bayes.")


def test_a_high_score_alone_gives_no_verdict():
    assert "there is no verdict" in said(scored(patient("a", 0.9, 0.9)))[0]
    assert "No method is shown" in said(scored(patient("a", 0.9, 0.9, p=0.2)))[0]


def test_a_lead_counts_only_by_its_paired_interval():
    def ahead(*leads):
        return against_baseline(scored(*(patient(str(x), 0.9, 0.9, x) for x in leads)), "unseen")

    assert ahead(0.3) == "Shown to beat band power: Naive Bayes."
    assert ahead(0.1) == ahead(0.9, 0.3, 0.25) == "Shown to beat band power: none."


def test_a_model_with_no_held_out_score_is_still_reported():
    sentence, column = said(scored(patient("a", 0.9)))
    assert sentence.startswith("No seizure could be held out")
    assert column["a"] == "0.90 not tested"


def test_a_term_is_explained_once_and_not_within_another_word():
    reader = Explained()
    assert [term.name for term in reader.new_in("Interictal MCC")] == ["MCC", "interictal"]
    assert [term.name for term in reader.new_in("MCC of ictal segments")] == ["ictal", "segment"]


def test_every_setting_that_names_a_place_is_masked():
    schema = read_schema(HOME)
    names = [name for name, leaf, _ in leaves(schema) if leaf.get("minLength") == 1]
    names = [name for name in names if name != "time_zone"] + ["ieeg.url", "evaluation.compare.a"]
    settings = nest(dict.fromkeys(names, "/home/me/secret"))
    assert len(places(settings)) == len(names) > 10
    assert "secret" not in repr(masked(settings))
