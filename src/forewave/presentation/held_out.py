"""Whether a study's scores hold on seizures that the models have not seen."""

import pandas as pd

from forewave.evaluation.verdicts import LEADS, roles
from forewave.files import File
from forewave.methods import METHODS
from forewave.presentation.context import Context
from forewave.presentation.score_rows import compared, is_held_out, load_scores, shown_splits, widen
from forewave.presentation.table import Table
from forewave.settings import TimelineStudySettings
from forewave.splits import SPLITS, held_out_splits

COHORT_NOTE = (
    "The cohort's rows sum the counts, and average the rest over the patients who have that score."
)
KEYS = {"patient": "Patient", "method": "Method", "split": "Split"}


def generalisation(study: Context[TimelineStudySettings], scores: list[File]) -> Table:
    frame, missing = load_scores(scores[0])
    splits = shown_splits(frame)
    rows = compared(frame[frame.metric.isin(["mcc", "seizures"])])
    rows["metric"] = rows.split.where(rows.metric == "mcc", rows.split + "_seizures")
    names = [split + end for split in splits for end in ("", "_seizures")]
    wide = widen(rows, ["patient", "method"], names, splits)
    wide = wide.astype({f"{split}_seizures": "Int64" for split in splits})
    notes = [
        "MCC, pooled over folds: 0 is chance and 1 is perfect. In parentheses, a 95% interval that "
        "resamples whole seizures and blocks of interictal time. It is too narrow with few "
        "seizures or slow drift, and is no test against chance."
    ]
    notes += [f"{COHORT_NOTE} Their interval is over patients."] * any(wide.pop("is_cohort"))
    headers = {"patient": "Patient", "method": "Method"}
    headers |= {split: f"MCC | {split}" for split in splits}
    within = [name for name in held_out_splits(splits) if not SPLITS[name].across_patients]
    headers |= {f"{split}_seizures": f"Seizures tested | {split}" for split in within}
    return Table(wide, headers, [*notes, *missing], 2)


def verdicts(study: Context[TimelineStudySettings], scores: list[File]) -> Table:
    frame, missing = load_scores(scores[0])
    rows = compared(frame[is_held_out(frame)])
    rivals = frame.model[roles(frame) != ""].unique()
    leads = [LEADS[name] for name in rivals]
    names = ["mcc", "p_chance", "p_chance_corrected", "above_chance", *leads]
    wide = widen(rows, list(KEYS), names, leads)
    tested = rows[(rows.metric == "above_chance") & (rows.patients > 0)]
    counts = wide[list(KEYS)].merge(tested, how="left").patients
    words = map(_in_words, wide.pop("above_chance"), counts, wide.is_cohort)
    wide["verdict"] = pd.Series(words, wide.index, str)
    notes = [
        "p is the chance of doing as well on signal that was moved against the seizures, with the "
        "method fitted again. The correction is Holm's, over a split's patients and methods. A "
        "method that is not tested can be named in the setting evaluation.test_chance. The leads "
        "are differences in MCC on the same segments, with a paired 95% interval that leaves out "
        "one fold at a time and is not corrected."
    ]
    notes += [f"{COHORT_NOTE} Their interval is over patients."] * any(wide.pop("is_cohort"))
    headers = KEYS | {
        "mcc": "MCC",
        "p_chance": "Against chance | p",
        "p_chance_corrected": "Against chance | corrected",
        "verdict": "Against chance | verdict",
    }
    headers |= {LEADS[name]: f"Lead over | {METHODS[name].title.lower()}" for name in rivals}
    return Table(wide, headers, notes + [line for line in missing if "against chance" in line], 2)


def _in_words(above_chance: float, tested: float, is_cohort: bool) -> str:
    if pd.isna(above_chance):
        return "not tested"
    if is_cohort:
        return f"shown in {above_chance:g} of {tested:g}"
    return "above chance" if above_chance else "not shown"
