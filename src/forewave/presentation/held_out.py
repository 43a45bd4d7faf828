"""Whether a study's scores hold on seizures that the models have not seen."""

import pandas as pd

from forewave.files import File
from forewave.methods import method_of
from forewave.methods.predictions import KEYS, load_identified
from forewave.presentation.context import Context
from forewave.presentation.table import Table
from forewave.settings import TimelineStudySettings

SPLITS = {"paper": "Paper's split", "unseen": "Unseen seizures", "forward": "Past only"}


def method_title(model: str, setting: str, ratio: str) -> str:
    """A reader's name for a model, with its compression ratio if it has one."""
    title = method_of(model, setting).title
    if ratio == "1":
        return f"{title}, uncompressed"
    return f"{title} at {ratio}" if ratio else title


def with_titles(rows: pd.DataFrame) -> pd.DataFrame:
    """Scores or predictions, with each row's title in the column `method`."""
    identity = ["model", "setting", "ratio"]
    methods = rows[identity].drop_duplicates()
    methods["method"] = [method_title(*row) for row in methods.itertuples(index=False)]
    return rows.merge(methods, on=identity, how="left")


def compared(scores: pd.DataFrame) -> pd.DataFrame:
    """The MCC of every method, with its title and the number of `seizures` that were tested.

    Of the many networks in the paper's tables, it keeps those that were tested on held-out
    seizures, or else the uncompressed one.
    """
    mcc = scores[scores.metric == "mcc"]
    paper_only = [method_of(row.model, row.setting).paper_only for row in mcc.itertuples()]
    mcc = mcc[~pd.Series(paper_only, mcc.index, bool)]
    is_network = mcc.ratio != ""
    held_out = mcc.setting[is_network & (mcc.split != "paper")]
    is_main = mcc.setting.isin(held_out) if len(held_out) else mcc.ratio == "1"
    seizures = scores[scores.metric == "seizures"].set_index(KEYS).value.rename("seizures")
    return with_titles(mcc[is_main | ~is_network].join(seizures, on=KEYS))


def generalisation(study: Context[TimelineStudySettings], scores: list[File]) -> Table:
    frame, meta = load_identified(scores[0])
    rows: dict[tuple[str, str], dict[str, float]] = {}
    for row in compared(frame).itertuples():
        rows.setdefault((row.patient, row.method), {}).update(
            {
                row.split: row.value,
                f"{row.split}_low": row.low,
                f"{row.split}_high": row.high,
                f"{row.split}_seizures": row.seizures,
            }
        )
    columns = [split + end for split in SPLITS for end in ("", "_low", "_high", "_seizures")]
    wide = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows), columns, float)
    wide = wide.reset_index(names=["patient", "method"]).sort_values("patient", kind="stable")
    wide = wide.astype({f"{split}_seizures": "Int64" for split in SPLITS})
    note = (
        "MCC, pooled over folds: 0 is chance and 1 is perfect. In parentheses, a 95% interval that "
        "resamples whole seizures and blocks of interictal time. With fewer than five seizures it "
        "is too narrow."
    )
    headers = {"patient": "Patient", "method": "Method"}
    headers |= {split: f"MCC | {title}" for split, title in SPLITS.items()}
    headers |= {f"{s}_seizures": f"Seizures tested | {s}" for s in ("unseen", "forward")}
    return Table(wide, headers, [note, *meta["missing"]], 2)


def alarms(study: Context[TimelineStudySettings], scores: list[File]) -> Table:
    frame, meta = load_identified(scores[0])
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
    long = with_titles(frame[frame.metric.isin(metrics)]).set_index([*keys, "metric"])
    wide = long.value.unstack().reindex(columns=list(metrics))
    for end in ("low", "high"):
        wide[f"false_alarms_per_hour_{end}"] = long[end].unstack().get("false_alarms_per_hour")
    wide = wide.reset_index().astype(dict.fromkeys(counts, int))

    protocol = study.settings["protocol"]
    soonest_min = protocol["horizon_s"] / 60
    latest_min = (protocol["horizon_s"] + protocol["preictal_s"]) / 60
    note = (
        "From every held-out segment, not a sample. An alarm is true if a seizure begins "
        f"{soonest_min:g} to {latest_min:g} min later. A seizure is tested if enough of its "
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
