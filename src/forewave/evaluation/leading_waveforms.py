"""Describes a patient's leading waveforms, and checks them on held-out seizures."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from forewave.errors import NotEnoughData
from forewave.preprocessing.segments import OnDisk, Segments
from forewave.storage import Record, load_frame, skip_reason
from forewave.storage.atomic_files import File
from forewave.waveforms import WaveBank
from forewave.waveforms.learning import spread
from forewave.waveforms.portraits import COPY, likeness

EXAMPLES = 3
CONTEXT_S = 2.0
MOST_SEGMENTS = 200
"""The most held-out segments of each state that are measured in a fold."""
LEAST_AUC = 0.65
"""The lowest held-out AUC at which a model's skill is divided into shape and power."""


@dataclass(frozen=True)
class LeadingWaveforms(Record):
    """Holds the n leading waveforms of the wave bank fitted on all of a patient's segments.

    That model has seen every seizure. So each waveform is measured through its near copy among the
    leading waveforms of a fold, on what that fold held out. Where a fold has none, there is NaN.

    Attributes
    ----------
    shapes : (n, samples) in µV, padded with NaN.
    patterns, marks, shares : as in `WaveBank`, for these n.
    examples : cleaned signal around real occurrences, (n, `EXAMPLES`, samples) in µV, or NaN.
    example_spans : the first and the last sample of each occurrence, (n, `EXAMPLES`, 2).
    example_channels : (n, `EXAMPLES`), or −1.
    seizure, from_onset_s : of each held-out target segment, (segments,).
    rate, baseline : per minute in it, and in its fold's interictal test time, (segments, n).
    auc : held out, on the signal and on signal with the same spectrum and random phases.
    shape_share : how much of the held-out difference in log-odds goes with the phases.
    """

    shapes: np.ndarray
    patterns: np.ndarray
    marks: np.ndarray
    shares: np.ndarray
    examples: np.ndarray
    example_spans: np.ndarray
    example_channels: np.ndarray
    seizure: np.ndarray
    from_onset_s: np.ndarray
    rate: np.ndarray
    baseline: np.ndarray
    auc: np.ndarray
    shape_share: np.ndarray
    names: list[str]
    patient: str
    channels: list[str]
    rate_hz: float

    def by_seizure(self, waveform: int) -> pd.DataFrame:
        """Return a waveform's mean `rate` and `baseline` per minute, for each held-out seizure."""
        rates = {"rate": self.rate[:, waveform], "baseline": self.baseline[:, waveform]}
        return pd.DataFrame(rates).groupby(self.seizure).mean()


def describe_waveforms(
    segments: File, whole: File, unseen: Sequence[File], leading: File, seed: int
) -> None:
    """Store a patient's `LeadingWaveforms`, with examples and held-out rates, at `leading`.

    `whole` is the folder of the wave bank that was fitted on all segments. `unseen` has the folder
    of models and the file of predictions of the split `unseen`, or is empty.
    """
    data = Segments(segments)
    if not (file := Path(whole, "fold-0.safetensors")).exists():
        raise NotEnoughData(f"{data.meta['patient']}: no waveforms, as no wave bank was fitted.")
    bank = WaveBank.load(file)
    shapes = np.full((len(bank.leading_), max(map(len, bank.waveforms_))), np.nan, np.float32)
    for row, index in zip(shapes, bank.leading_, strict=True):
        row[: len(bank.waveforms_[index])] = bank.waveforms_[index]
    examples = zip(*(_examples(bank, index, data) for index in bank.leading_), strict=True)
    signals, spans, channels = map(np.stack, examples)

    held_out = _held_out(bank, data, unseen, np.random.default_rng(seed))
    rates = held_out[list(bank.leading_)].astype(float)
    is_target = (held_out.seizure >= 0).to_numpy(bool)
    targets = held_out[is_target]
    baselines = rates[~is_target].groupby(held_out.fold).mean().reindex(targets.fold)
    onsets_s = np.array([seizure["onset_s"] for seizure in data.meta["seizures"]])
    seizures = targets.seizure.to_numpy(int)
    auc, shape_share = _shape_against_power(held_out, is_target)
    LeadingWaveforms(
        shapes=shapes,
        patterns=bank.patterns_[bank.leading_],
        marks=bank.marks_[bank.leading_],
        shares=bank.shares_,
        examples=signals,
        example_spans=spans,
        example_channels=channels,
        seizure=seizures,
        from_onset_s=targets.middle_s.to_numpy(float) - onsets_s[seizures],
        rate=rates[is_target].to_numpy(),
        baseline=baselines.to_numpy(),
        auc=auc,
        shape_share=np.array(shape_share),
        names=[bank.names_[index] for index in bank.leading_],
        patient=data.meta["patient"],
        channels=data.meta["channels"],
        rate_hz=data.meta["rate_hz"],
    ).save(leading)


def _examples(bank: WaveBank, index: int, data: Segments) -> tuple[np.ndarray, ...]:
    """Return the signals, spans and channels of a few real occurrences of a waveform.

    They are of middling to good fit, each from another segment, and on its main channel if
    possible.
    """
    size = min(data.shape[2], round(CONTEXT_S * bank.rate_hz))
    rows = spread(np.flatnonzero(data.labels == bank.marks_[index]), 32)
    found = bank.occurrences(OnDisk(data, rows), [index])
    if (on_main := found.channel == bank.patterns_[index].argmax()).any():
        found = found[on_main]
    found = found.sort_values("fit", ascending=False).drop_duplicates("segment")
    chosen = found.iloc[spread(np.arange((len(found) + 1) // 2), EXAMPLES)]
    signals = np.full((EXAMPLES, size), np.nan, np.float32)
    spans = np.zeros((EXAMPLES, 2), int)
    channels = np.full(EXAMPLES, -1)
    for i, match in enumerate(chosen.itertuples()):
        span = np.round(np.array([match.onset, match.onset + match.duration]) * bank.rate_hz)
        first = int(np.clip(span.mean() - size / 2, 0, data.shape[2] - size))
        signals[i] = data.signal(rows[match.segment])[match.channel, first : first + size]
        spans[i] = span - first
        channels[i] = match.channel
    return signals, spans, channels


def _held_out(
    bank: WaveBank, data: Segments, unseen: Sequence[File], rng: np.random.Generator
) -> pd.DataFrame:
    """Return a row per held-out segment, with its log-odds and each leading waveform's rate."""
    columns = ["fold", "seizure", "middle_s", "real", "scrambled", *bank.leading_]
    if not unseen or skip_reason(unseen[1]):
        return pd.DataFrame(columns=columns)
    minutes = data.meta["protocol"]["length_s"] / 60
    records = []
    for (number, _), tested in load_frame(unseen[1])[0].groupby(["fold", "label"]):
        fold = WaveBank.load(Path(unseen[0], f"fold-{number}.safetensors"))
        rows = spread(np.flatnonzero(data.index.start_s.isin(tested.start_s)), MOST_SEGMENTS)
        signals = OnDisk(data, rows)
        index = data.index.iloc[rows]
        frame = pd.DataFrame({"fold": number, "seizure": index.seizure})
        frame["middle_s"] = (index.start_s + index.end_s) / 2
        frame["real"] = fold.decision_function(signals)
        frame["scrambled"] = [
            fold.decision_function(scrambled(data.signal(row), rng)[None])[0] for row in rows
        ]
        for waveform in bank.leading_:
            if (copy := _copy_in(fold, bank, waveform)) is not None:
                counts = fold.occurrences(signals, [copy]).segment
                frame[waveform] = np.bincount(counts, minlength=len(rows)) / minutes
        records.append(frame)
    return pd.concat(records, ignore_index=True).reindex(columns=columns)


def _copy_in(fold: WaveBank, bank: WaveBank, waveform: int) -> int | None:
    """Return the index of the fold's leading waveform that is a near copy of one in `bank`.

    It must speak for the same state. If none is alike enough, this returns None.
    """
    alike = [
        (likeness(fold.waveforms_[index], bank.waveforms_[waveform]), index)
        for index in fold.leading_
        if fold.marks_[index] == bank.marks_[waveform]
    ]
    best, index = max(alike, default=(0, None))
    return index if best >= COPY else None


def scrambled(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a signal (channels, samples) with random phases but the same (cross-)spectra.

    The line from the first to the last sample is kept apart, or that step would turn into noise.
    """
    line = np.linspace(signal[:, 0], signal[:, -1], signal.shape[1], axis=1)
    spectrum = np.fft.rfft(signal - line)
    spectrum[:, 1:-1] *= np.exp(2j * np.pi * rng.random(spectrum.shape[1] - 2))
    return np.fft.irfft(spectrum, signal.shape[1]) + line


def _shape_against_power(held_out: pd.DataFrame, is_target: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the AUCs on real and on scrambled signal, and the share of skill due to shape.

    That share is how much of the states' difference in log-odds is lost by scrambling, or NaN.
    """
    if len(set(is_target)) < 2:
        return np.full(2, np.nan), np.nan
    scores = held_out[["real", "scrambled"]].to_numpy(float)
    auc = np.array([roc_auc_score(is_target, column) for column in scores.T])
    real, by_power = scores[is_target].mean(axis=0) - scores[~is_target].mean(axis=0)
    if auc[0] < LEAST_AUC or real <= 0:
        return auc, np.nan
    return auc, float(np.clip(1 - by_power / real, 0, 1))
