import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import matthews_corrcoef

from forewave.evaluation import intervals, verdicts


@given(st.integers(0, 30), st.integers(0, 30))
def test_counts_get_the_interval_of_clopper_and_pearson(hits, misses):
    tries = max(1, hits + misses)
    _, low, high = intervals.proportion(hits, tries)
    assert stats.binom.sf(hits - 1, tries, low) == pytest.approx(0.025 if hits else 1)
    assert stats.binom.cdf(hits, tries, high) == pytest.approx(0.025 if hits < tries else 1)


def test_five_of_five_and_none_in_ten_hours_leave_room_for_doubt():
    assert intervals.proportion(5, 5) == pytest.approx((1, 0.478, 1), abs=1e-3)
    assert intervals.poisson_rate(0, 10) == pytest.approx((0, 0, 0.369), abs=1e-3)


def test_holms_correction():
    assert verdicts.holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def above_chance(*rows):
    tests = pd.DataFrame(rows, columns=["patient", "model", "p_chance"])
    judged = verdicts.against_chance(tests.assign(setting="fixed", split="unseen"), {})
    return judged.value[judged.metric == "above_chance"].tolist()


def test_more_patients_and_methods_ask_for_more_but_the_clock_is_no_claim():
    assert above_chance(("a", "band_power", 0.04), ("a", "clock", 1)) == [1, 0]
    assert above_chance(("a", "band_power", 0.04), ("b", "band_power", 0.5)) == [0, 0]
    assert above_chance(("a", "band_power", 0.04), ("a", "riemann", 0.5)) == [0, 0]


def predictions(model, errors, random):
    """Six folds, in each of which the model errs at its own rate."""
    fold = np.repeat(range(6), 40)
    label = np.arange(240) % 2
    called = label ^ (random.random(240) < np.asarray(errors)[fold])
    columns = {"fold": fold, "label": label, "prediction": called, "probability": called}
    keys = {"patient": "a", "model": model, "setting": "fixed", "split": "unseen"}
    return pd.DataFrame({"start_s": range(240), **keys, **columns})


def lead(ours, theirs):
    rows = verdicts.leads(pd.concat([ours, theirs]))
    (row,) = rows[rows.metric == "mcc_over_band_power"].itertuples()
    return row


def test_a_lead_is_the_difference_on_the_same_segments():
    random = np.random.default_rng(0)
    ours = predictions("riemann", [0.05] * 6, random)[40:]
    theirs = predictions("band_power", [0.3] * 6, random)
    row = lead(ours, theirs)
    mccs = [matthews_corrcoef(x.label, x.prediction) for x in (ours, theirs[40:])]
    assert row.value == pytest.approx(mccs[0] - mccs[1])
    assert row.low > 0


@pytest.mark.slow
def test_equal_methods_that_fail_on_different_folds_are_seldom_told_apart():
    sides = []
    for random in map(np.random.default_rng, range(100)):
        pair = [
            predictions(x, random.uniform(0, 0.5, 6), random) for x in ("riemann", "band_power")
        ]
        row = lead(*pair)
        sides.append(row.low > 0 or row.high < 0)
    assert np.count_nonzero(sides) <= 10


def test_the_cohort_sums_counts_and_counts_a_person_once():
    keys = {"model": "m", "setting": "s", "split": "unseen"}
    patients = pd.DataFrame({"patient": ["CHB01", "chb21", "b", "c"], **keys})
    values = {"mcc": [0.2, 0.4, 0.5, 0.55], "seizures": [1, 2, 3, 4], "p_chance": 0.5}
    scores = patients.assign(**values).melt(list(patients), var_name="metric")
    cohort = verdicts.cohort(scores, [["chb01", "chb21"]]).set_index("metric")
    assert cohort.value.to_dict() == pytest.approx({"mcc": 0.45, "seizures": 10})
    expected = stats.ttest_1samp([0.3, 0.5, 0.55], 0).confidence_interval()
    assert (cohort.low.mcc, cohort.high.mcc) == pytest.approx(tuple(expected))


def cohort_of(z_by_model, patients, same_person=(), split="unseen"):
    """The cohort's rows by model and metric, where the patients have 1, 4, 9, ... seizures."""
    seizures = np.arange(1, len(patients) + 1) ** 2
    tests = pd.concat(
        pd.DataFrame({"patient": patients, "model": model, "z_chance": z}).assign(
            setting="fixed", split=split, seizures_compared=seizures, p_chance=stats.norm.sf(z)
        )
        for model, z in z_by_model.items()
    )
    rows = verdicts.cohort(verdicts.against_chance(tests, {}), same_person)
    return rows.set_index(["model", "metric"]).value


def test_the_cohorts_test_is_stouffers_corrected_for_the_methods_but_not_the_controls():
    z = [1.2, 0.7, 1.5]
    found = cohort_of({"riemann": z, "band_power": [0, 0, 0], "date": [3, 3, 3]}, list("abc"))
    expected = stats.combine_pvalues(stats.norm.sf(z), "stouffer", weights=[1, 2, 3]).pvalue
    assert found["riemann", "p_chance"] == pytest.approx(expected)
    assert found["riemann", "p_chance_corrected"] == pytest.approx(2 * expected)
    assert (found["riemann", "above_chance"], found["riemann", "seizures_compared"]) == (0, 14)
    assert found["date", "p_chance_corrected"] == 1


def test_a_person_counts_once_in_the_cohorts_test():
    found = cohort_of({"riemann": [1.3, 1.3, 1.3]}, list("abc"), [list("abc")])
    assert found["riemann", "p_chance"] == pytest.approx(stats.norm.sf(1.3))


def test_power_is_that_of_the_corrected_verdict():
    keys = {"patient": "a", "setting": "fixed", "split": "unseen", "p_chance": 0.5}
    tests = pd.DataFrame({"model": ["band_power", "riemann", "clock"], **keys})
    draws = np.array([[0.01, 0.02, 0.04, 0.5], [0, 0, 0, 0]])
    rows = verdicts.against_chance(tests, {("a", "unseen"): draws})
    assert rows.value[rows.metric == "power"].tolist() == [0.5] * 3
