"""Whether a study's scores hold on seizures that the models have not seen."""

import pandas as pd

from forewave.evaluation.predictions import KEYS, OWN
from forewave.files import File
from forewave.presentation.context import Context
from forewave.presentation.table import Table
from forewave.storage import load_frame

SPLITS = {"paper": "Paper's split", "unseen": "Unseen seizures", "forward": "Past only"}
MODELS = {
    "logistic_regression": "Logistic regression",
    "naive_bayes": "Naive Bayes",
    "band_power": "Band power",
    "c2spnet": "C²SP-Net",
}


def method_names(scores: pd.DataFrame) -> pd.Series:
    """A reader's name for each row's model, with its compression ratio."""
    ratio = scores.setting.str.extract(r"^r=(\S+)")[0]
    return scores.model.replace(MODELS) + (" at " + ratio).fillna("").replace(
        " at 1", ", uncompressed"
    )


def compared(scores: pd.DataFrame) -> pd.DataFrame:
    """The MCC of the methods that were tried on held-out seizures, or else of the main ones."""
    mcc = scores[(scores.metric == "mcc") & (scores.model.isin(MODELS) | (scores.setting == OWN))]
    plain = (mcc.model == "band_power") | (mcc.setting == OWN)
    tried = mcc.setting[(mcc.split != "paper") & ~plain]
    main = mcc.setting.isin(tried) if len(tried) else ~mcc.setting.str.contains("matrix")
    counts = scores[scores.metric == "seizures"].set_index(KEYS).value.rename("seizures")
    return mcc[main | plain].join(counts, on=KEYS).assign(method=method_names)


def generalisation(study: Context, scores: list[File]) -> Table:
    frame, meta = load_frame(scores[0])
    rows: dict[tuple[str, str], dict[str, float]] = {}
    for row in compared(frame).itertuples():
        values = {row.split: row.value, f"{row.split}_low": row.low, f"{row.split}_high": row.high}
        values[f"{row.split}_seizures"] = row.seizures
        rows.setdefault((row.patient, row.method), {}).update(values)
    columns = [split + end for split in SPLITS for end in ("", "_low", "_high", "_seizures")]
    wide = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows), columns, float)
    wide = wide.reset_index(names=["patient", "method"]).sort_values("patient", kind="stable")
    note = (
        "MCC, pooled over folds: 0 is chance and 1 is perfect. In parentheses, a 95% interval that "
        "resamples whole seizures and blocks of interictal time. With fewer than five seizures it "
        "is too narrow."
    )
    headers = {"patient": "Patient", "method": "Method"} | {s: f"MCC | {SPLITS[s]}" for s in SPLITS}
    counts = {f"{split}_seizures": f"Seizures tested | {split}" for split in ("unseen", "forward")}
    wide = wide.astype({f"{split}_seizures": "Int64" for split in SPLITS})
    return Table(wide, headers | counts, [note, *meta["missing"]], 2)


def alarms(study: Context, scores: list[File]) -> Table:
    (frame, meta), protocol = load_frame(scores[0]), study.settings["protocol"]
    keys = {"patient": "Patient", "method": "Method", "split": "Split"}
    counts = {
        "seizures_warned": "Seizures | warned of",
        "seizures_tested": "Seizures | tested",
        "seizures_held_out": "Seizures | held out",
        "false_alarms": "False alarms | in all",
    }
    metrics = counts | {
        "false_alarms_per_hour": "False alarms | per hour at risk",
        "time_in_warning": "Time in warning",
        "warning_time_min": "Warning (min)",
        "p_by_false_alarms": "p against chance",
    }
    own = frame[frame.metric.isin(metrics)].assign(method=method_names).set_index([*keys, "metric"])
    wide = own.value.unstack().reindex(columns=list(metrics))
    for end in ("low", "high"):
        wide[f"false_alarms_per_hour_{end}"] = own[end].unstack().get("false_alarms_per_hour")
    wide = wide.reset_index().astype(dict.fromkeys(counts, int))
    soonest, latest = protocol["horizon_s"], protocol["horizon_s"] + protocol["preictal_s"]
    note = (
        "From every held-out segment, not a sample. An alarm is true if a seizure begins "
        f"{soonest / 60:g} to {latest / 60:g} min later. A seizure is tested if enough of its "
        "preictal time is there for an alarm to fire. Hours at risk leave out the silence after "
        "each alarm, so a model that is always on has a very high rate. p is the chance that "
        "random alarms at the same false rate warn of as many seizures."
    )
    if study.target != "preictal":
        note = "Detection has no horizon, so there are no alarms: only segments are scored."
    elif wide.empty:
        note = "There are no alarms, as no continuous time was held out."
    notes = [note, *(sentence for sentence in meta["missing"] if "alarm" in sentence)]
    return Table(wide, keys | metrics, notes, 2)
