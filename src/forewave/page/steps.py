"""The job that gathers what the explorer shows of one patient."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from forewave.evaluation.alarms import AlarmRule, spans_of
from forewave.evaluation.events import as_events
from forewave.files import File
from forewave.methods import OWN
from forewave.methods.loading import load_model
from forewave.methods.predictions import KEYS, load_identified
from forewave.models.excerpts import Moment, cut_excerpts, in_turn
from forewave.page.view import Track, make_view
from forewave.preprocessing.metadata import SegmentsMeta
from forewave.preprocessing.recorded import NEITHER, nearest_rows
from forewave.presentation.score_rows import main_split, with_titles
from forewave.sources import Patient, open_timeline
from forewave.storage import read_meta, save_arrays

WITH_WAVEFORMS = ("wave_bank", "logistic_regression", "naive_bayes")


def explore(
    continuous: File,
    models: Sequence[File],
    view: File,
    patient: Patient,
    threshold: float,
    with_signal: bool,
) -> None:
    """Store the view of the main held-out split. No model there trained on what it shows."""
    streamed, meta = load_identified(continuous)
    split = main_split(streamed)
    streamed = with_titles(streamed[streamed.split == split])
    tracks = [_track(own, meta, threshold) for _, own in streamed.groupby(KEYS, sort=False)]
    tracks.sort(key=lambda track: track.method != WITH_WAVEFORMS[0])
    onsets_s = [seizure["onset_s"] for seizure in meta["seizures"]]
    if meta.get("is_labelled"):  # a contest's seizures have neither a time nor signal
        onsets_s = []
    excerpts = None
    if with_signal:
        seizures = [Moment(onset_s, True) for onset_s in onsets_s]
        first, *others = ([Moment(s, False) for s in track.alarms.raised_s] for track in tracks)
        moments = [*in_turn(seizures, first), *in_turn(*others)]
        at = _HeldOutModels(streamed, models).at
        excerpts = cut_excerpts(open_timeline(patient), meta, list(dict.fromkeys(moments)), at)
    limit = threshold if meta["protocol"]["target"] == "preictal" else None
    shown = make_view(
        meta["recordings"],
        bool(meta["no_clock"]),
        onsets_s,
        tracks,
        excerpts,
        meta["rate_hz"],
        limit,
    )
    save_arrays(view, {}, view=shown, split=split)


def _track(segments: pd.DataFrame, meta: SegmentsMeta, threshold: float) -> Track:
    """Its alarms are those that were scored, so a predictor's come from the two states alone."""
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
    name = f"own_{first.model}" if first.setting == OWN else first.model
    return Track(name, first.method, risk, alarms)


class _HeldOutModels:
    """The models with waveforms, each from the fold that held a time out."""

    def __init__(self, streamed: pd.DataFrame, folders: Sequence[File]) -> None:
        ours = streamed[streamed.setting != OWN]
        self.segments = {name: ours[ours.model == name] for name in WITH_WAVEFORMS}
        self.files = {}
        for file in (file for folder in folders for file in Path(folder).glob("*.safetensors")):
            about = read_meta(file)
            is_shown = about["split"] == streamed.split.iloc[0] and about["setting"] != OWN
            if is_shown and "picks" not in about:  # one of other patients takes other channels
                self.files[about["model"], about["fold"]] = file
        self.load = cache(load_model)

    def at(self, time_s: float) -> dict[str, Any]:
        moment = pd.DataFrame({"start_s": [time_s - 1], "end_s": [time_s]})
        keys = [
            (name, own.fold.iloc[nearest_rows(own, moment)[0]])
            for name, own in self.segments.items()
            if len(own)
        ]
        return {key[0]: self.load(self.files[key]) for key in keys if key in self.files}
