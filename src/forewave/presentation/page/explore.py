"""Gathers and stores what the page's interactive explorer shows of one patient."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from forewave.evaluation.alarms import AlarmRule, spans_of
from forewave.evaluation.events import as_events
from forewave.methods import Method, method_of
from forewave.methods.predictions import KEYS, load_identified
from forewave.methods.stored import load_model
from forewave.models.excerpts import Moment, cut_excerpts, in_turn
from forewave.preprocessing.metadata import SegmentsMeta
from forewave.preprocessing.recorded import NEITHER, nearest_rows
from forewave.presentation.page.view import Track, make_view
from forewave.presentation.score_rows import main_split, with_titles
from forewave.sources import Patient, open_timeline
from forewave.storage import read_meta, save_arrays
from forewave.storage.atomic_files import File


def explore(
    continuous: File,
    models: Sequence[File],
    view: File,
    patient: Patient,
    threshold: float,
    with_signal: bool,
) -> None:
    """Store in `view` each method's risk and alarms over one patient's held-out time.

    The predictions are those in `continuous` under the main held-out split, so no model trained on
    what it shows. `with_signal` adds excerpts of signal at the seizures and alarms.
    """
    streamed, meta = load_identified(continuous)
    split = main_split(streamed)
    streamed = with_titles(streamed[streamed.split == split])
    by_method = sorted((rows for _, rows in streamed.groupby(KEYS, sort=False)), key=_is_not_first)
    tracks = [_track(rows, meta, threshold) for rows in by_method]
    onsets_s = [seizure["onset_s"] for seizure in meta["seizures"]]
    if meta.get("is_labelled"):  # a contest's seizures have neither a time nor signal
        onsets_s = []
    excerpts = None
    if with_signal:
        seizures = [Moment(onset_s, True) for onset_s in onsets_s]
        first, *others = ([Moment(s, False) for s in track.alarms.raised_s] for track in tracks)
        moments = [*in_turn(seizures, first), *in_turn(*others)]
        at = _HeldOutModels(by_method, models, split).at
        excerpts = cut_excerpts(open_timeline(patient), meta, list(dict.fromkeys(moments)), at)
    limit = threshold if meta["protocol"]["target"] == "preictal" else None
    shown = make_view(
        meta["recordings"],
        bool(meta["no_clock"]),
        onsets_s,
        tracks,
        excerpts,
        meta,
        limit,
    )
    save_arrays(view, {}, view=shown, split=split)


def _method(rows: pd.DataFrame) -> Method:
    """Return the method that made these predictions."""
    return method_of(rows.model.iloc[0], rows.setting.iloc[0])


def _is_not_first(rows: pd.DataFrame) -> bool:
    """Return a sort key that is False for a method that marks its waveforms on single channels.

    The explorer opens with such a method.
    """
    return not _method(rows).has_waveforms or bool(_method(rows).search)


def _track(segments: pd.DataFrame, meta: SegmentsMeta, threshold: float) -> Track:
    """Return one method's risk over time, and its alarms or detections.

    The alarms are those that were scored, so a predictor's come from preictal and interictal
    segments alone.
    """
    risk = segments[["end_s", "probability"]]
    kept = segments[segments.probability.notna()]
    if meta["protocol"]["target"] == "ictal":
        alarms = as_events(kept[kept.prediction == 1])
        alarms["raised_s"] = alarms.start_s + meta["protocol"]["length_s"]
    elif meta.get("is_labelled"):
        alarms = pd.DataFrame(columns=["raised_s", "start_s", "end_s"])
    else:
        rule = AlarmRule.of(meta["protocol"], threshold)
        kept = kept[kept.state != NEITHER]
        calls = spans_of(kept), kept.prediction.to_numpy() == 1
        risk = risk.assign(firing_power=pd.Series(rule.firing_power(*calls), kept.index))
        raised_s = rule.alarms(*calls)
        alarms = pd.DataFrame({"raised_s": raised_s, "start_s": raised_s})
        alarms["end_s"] = raised_s + rule.refractory_s
    first = segments.iloc[0]
    return Track(_method(segments).stem, first.method, risk, alarms)


class _HeldOutModels:
    """Finds, for a given time, the models with waveforms that did not train on it."""

    def __init__(self, by_method: list[pd.DataFrame], folders: Sequence[File], split: str) -> None:
        self.segments = {_method(x).name: x for x in by_method if _method(x).has_waveforms}
        self.files = {}
        for file in (file for folder in folders for file in Path(folder).glob("*.safetensors")):
            about = read_meta(file)
            # A model of other patients takes other channels.
            if about["split"] == split and "picks" not in about:
                self.files[about["model"], about["fold"]] = file
        self.load = cache(load_model)

    def at(self, time_s: float) -> dict[str, Any]:
        """Return each method's model from the fold that held out `time_s`, by the method's name."""
        moment = pd.DataFrame({"start_s": [time_s - 1], "end_s": [time_s]})
        keys = [
            (name, segments.fold.iloc[nearest_rows(segments, moment)[0]])
            for name, segments in self.segments.items()
        ]
        return {key[0]: self.load(self.files[key]) for key in keys if key in self.files}
