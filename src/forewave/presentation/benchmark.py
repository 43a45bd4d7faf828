"""The tables by which labs compare methods: the benchmark's ranking, and a contest's AUC."""

import pandas as pd

from forewave.errors import NoPatientLeft
from forewave.evaluation.clips import auc, clips_of
from forewave.evaluation.ranking import rank_methods
from forewave.evaluation.verdicts import baseline_of
from forewave.files import File
from forewave.presentation.context import Context
from forewave.presentation.published import papers
from forewave.presentation.score_rows import is_held_out, load_scores, main_split, with_titles
from forewave.presentation.table import Table
from forewave.settings import TimelineStudySettings
from forewave.splits import SPLITS
from forewave.storage import load_each, load_frame

Study = Context[TimelineStudySettings]


def ranking(study: Study, scores: list[File]) -> Table:
    frame, missing = load_scores(scores[0])
    if not is_held_out(frame).any():
        raise NoPatientLeft(missing)
    split = SPLITS[main_split(frame)]
    held_out = with_titles(frame[(frame.split == split.name) & (frame.patients == 0)])
    areas = held_out[held_out.metric == "auroc"].dropna(subset="value")
    if not (areas.groupby("patient").size() == areas.model.nunique()).any():
        raise NoPatientLeft(missing)
    ranked = rank_methods(held_out, study.same_person)
    titles = dict(zip(held_out.model, held_out.method, strict=True))
    ranked["method"] = ranked.model.map(titles)
    ranked["verdicts"] = [
        f"{row.above_chance:g} of {row.tested}" if row.tested else "not tested"
        for row in ranked.itertuples()
    ]
    baselines = filter(None, [baseline_of(held_out)])
    headers = {
        "rank": "Rank",
        "method": "Method",
        "auroc": "AUC",
        **{f"over_{x.name}": f"Lead in AUC over | {x.title.lower()}" for x in baselines},
        "over_next": "Lead in AUC over | the next",
        "verdicts": "Patients above chance",
        "mcc": "MCC",
        "alarm_sensitivity": "Seizures warned of",
        "time_in_warning": "Time in warning",
    }
    ranked = ranked.reindex(columns=list(dict.fromkeys([*headers, *ranked])))
    notes = [
        f"Protocol: {study.protocol_name or 'not the benchmark preset'}.",
        f"Means over the patients that every method has a score for ({ranked.patients[0]}), "
        f"under the split {split.name}. AUC is the area under the ROC curve, and MCC the Matthews "
        "correlation: "
        "chance is 0.5 and 0. In parentheses are 95% intervals over patients, which for a lead "
        "are paired and not corrected. A lead whose interval includes 0 does not settle the order.",
    ]
    return Table(ranked.assign(protocol=study.protocol_name), headers, notes, 2)


def contest(study: Study, streams: list[File]) -> Table:
    clips = with_titles(pd.concat(clips_of(frame) for frame, _ in load_each(load_frame, streams)))
    winners = papers()["contests"]["2014" if "_" in clips.patient.iloc[0] else "2016"]
    pooled = clips.assign(patient="All clips")
    rows = [
        (patient, method, split, len(own), auc(own))
        for frame in (clips, pooled)
        for (patient, method, split), own in frame.groupby(
            ["patient", "method", "split"], sort=False
        )
    ]
    headers = {"patient": "Patient", "method": "Method", "split": "Split", "clips": "Clips"}
    headers["auc"] = "AUC"
    table = pd.DataFrame(rows, columns=list(headers))
    table["winners_published"] = pd.Series(
        winners["auc"], table.index[table.patient == "All clips"]
    )
    headers["winners_published"] = "Winners, as published, on another test set"
    notes = [
        "AUC is the area under the ROC curve, over the labelled clips, each from a fold that held "
        "its hour out. A clip's probability is the mean over its usable segments. Like the "
        "contest, the last rows pool all patients' clips.",
        f"The winners' score is from {winners['credit']}. It is on the contest's private clips, "
        "so it is no like-for-like comparison.",
    ]
    return Table(table, headers, notes, 2)
