"""Estimates whether a good predictor would pass on a record, from its times alone."""

import zlib
from typing import Any

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtri

from forewave.config.settings import ProtocolSettings, SplitSettings
from forewave.errors import NotEnoughData
from forewave.evaluation.chance.comparisons import REACH, is_sampled
from forewave.evaluation.chance.shifts import ClipTest, ShiftTest, make_test
from forewave.preprocessing.plan import Protocol, groups_of, plan_segments
from forewave.preprocessing.recorded import all_segments
from forewave.preprocessing.segmenting import describe
from forewave.sources import Timeline
from forewave.splits import SPLITS, make_split

AUC = 0.8
DRIFT_SHARE = 0.8
"""This share of the simulated output's variance drifts, with a memory as long as a comparison."""
DRAWS = 100
MOST_VALUES = 2_000_000
"""A very long record gets fewer distinct draws, as its result is hardly in doubt."""


def simulate_good_predictor(test: ShiftTest | ClipTest, folds: int, patient: str) -> np.ndarray:
    """Simulate predictors with an AUC of 0.8, and return their p and z in `test`, (2, `DRAWS`).

    `folds` is the split's number of folds, and the `patient`'s name seeds the draws.
    """
    record = test.record
    random = np.random.default_rng(zlib.crc32(patient.encode(errors="replace")))
    memory_s = REACH * record.target_s
    gaps_s = np.diff(record.starts_s, prepend=record.starts_s[0]).clip(max=3 * memory_s)
    steps = np.round(gaps_s.cumsum() / record.step_s).astype(int)
    draws = int(np.clip(MOST_VALUES // (steps[-1] + 1), 5, DRAWS))

    kept = np.exp(-record.step_s / memory_s)
    shocks = random.standard_normal((draws, steps[-1] + 1))
    shocks[:, 1:] *= np.sqrt(1 - kept**2)
    outputs = np.sqrt(DRIFT_SHARE) * lfilter([1], [1, -kept], shocks)[:, steps]
    outputs += np.sqrt(1 - DRIFT_SHARE) * random.standard_normal(outputs.shape)
    outputs += np.sqrt(2) * ndtri(AUC) * record.is_target
    found = test.evidence(np.broadcast_to(outputs[:, None], (draws, folds, len(steps))))
    return np.resize([(x.p, x.z) for x in found], (DRAWS, 2)).T


def plan_test(
    timeline: Timeline, settings: ProtocolSettings, split: SplitSettings, seed: int
) -> tuple[int, np.ndarray]:
    """Return how many seizures a run's test against chance would compare, and simulated results.

    Those are the p and z of good predictors, (2, `DRAWS`), from `simulate_good_predictor`. It reads
    no sample, and so takes it that no segment will be rejected. It raises `NotEnoughData` if the
    record allows no test.
    """
    protocol = Protocol(**settings).for_timeline(timeline)
    plan = plan_segments(timeline, protocol, seed)
    if not plan.drawn.any():
        raise NotEnoughData(f"{timeline.patient}: the protocol draws no segment.")
    meta: Any = describe(timeline, settings, plan) | {"groups": groups_of(plan).to_dict("list")}
    held_out: Any = [meta["groups"]]
    if not SPLITS[split["name"]].across_patients:
        held_out = make_split(meta, split).held_out(plan[plan.drawn])
    segments = all_segments(timeline, plan, protocol)
    segments = segments[is_sampled(segments, meta["protocol"])]
    test = make_test(segments, meta, SPLITS[split["name"]], held_out)
    return test.seizures, simulate_good_predictor(test, len(held_out), timeline.patient)
