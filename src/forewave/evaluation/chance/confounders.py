"""Builds regression columns for what moves in step with seizures without foretelling them."""

from datetime import datetime

import numpy as np
from scipy.signal import lfilter

from forewave.errors import InputError
from forewave.methods.clock import daily_harmonics
from forewave.preprocessing.metadata import PlanMeta
from forewave.sources.features import TableOverTime
from forewave.sources.folder.dates import seconds_between

FEWEST_HARMONICS = 4
MOST_HARMONICS = 24
LOCKED = 1.5
"""Onsets follow a harmonic if Rayleigh's statistic exceeds this. By chance its mean is 1."""
RECOVERY_S = np.array([0.5, 2, 8]) * 3600
"""The time constants with which the signal may recover from a seizure."""
RECOVERY_SIZE = 10
"""Scales recovery up, so that the regression's ridge still lets its faint tail be fitted."""
MOST_CATEGORIES = 8


def confounders(times_s: np.ndarray, onsets_s: np.ndarray, meta: PlanMeta) -> np.ndarray:
    """Return the time of day and the recovery from seizures at each time, as (times, columns).

    The more closely the compared `onsets_s` keep to one hour of the day, the more harmonics there
    are. Files that may have been cut around seizures also get a settling after each one's start.
    """
    columns = [daily_harmonics(times_s, _harmonics(onsets_s))]
    columns.append(_fading(times_s, [seizure["end_s"] for seizure in meta["seizures"]]))
    if meta["no_clock"]:
        columns.append(_fading(times_s, [file["start_s"] for file in meta["recordings"]]))
    return np.hstack(columns)


def _harmonics(onsets_s: np.ndarray) -> int:
    """Return how many daily harmonics to take out: more if the onsets keep to one hour."""
    cosines, sines = daily_harmonics(onsets_s, MOST_HARMONICS).sum(axis=0).reshape(2, -1)
    is_locked = (cosines**2 + sines**2) / len(onsets_s) > LOCKED
    count = FEWEST_HARMONICS
    while count < MOST_HARMONICS and is_locked[count - 1 : count + 1].any():
        count += 1
    return count


def _fading(times_s: np.ndarray, events_s: list[float]) -> np.ndarray:
    """Return exponential decays since the latest event at each time, one per `RECOVERY_S`."""
    ordered_s = np.r_[-np.inf, np.sort(events_s)]
    since_s = times_s - ordered_s[ordered_s.searchsorted(times_s, "right") - 1]
    return RECOVERY_SIZE * np.exp(-since_s[:, None] / RECOVERY_S)


def covariates_at(times_s: np.ndarray, table: TableOverTime, meta: PlanMeta) -> np.ndarray:
    """Return a table's values at each time, and their recent past, as (times, columns).

    A column with few distinct values, such as sleep stages, gives one for each value. The first
    column tells where the table has a row. A missing value counts as 0.
    """
    known_s = table.times_s + _offset_s(table, meta)
    rows = np.round((known_s - known_s[0]) / table.step_s).astype(int)
    wanted = np.ceil((times_s - known_s[0]) / table.step_s - 1e-6).astype(int)
    is_inside = (wanted >= 0) & (wanted <= rows[-1])
    length = min(rows[-1], max(wanted.max(), 0)) + 1
    wanted = wanted.clip(0, length - 1)

    series = [np.ones(len(rows))]
    for values in table.values.T:
        kinds = np.unique(values[~np.isnan(values)])
        is_categorical = 2 < len(kinds) <= MOST_CATEGORIES
        series += [values == kind for kind in kinds] if is_categorical else [np.nan_to_num(values)]
    columns = []
    for values in series:
        dense = np.zeros(length)
        dense[rows[rows < length]] = values[rows < length]
        columns.append(dense[wanted])
        for kept in np.exp(-table.step_s / RECOVERY_S):  # a dose or a night's sleep wears off
            columns.append(lfilter([1 - kept], [1, -kept], dense)[wanted])
    stacked = np.column_stack(columns) * is_inside[:, None]
    spread = stacked.std(axis=0)
    return stacked / np.where(spread > 1e-12 * np.abs(stacked).max(axis=0), spread, 1)


def _offset_s(table: TableOverTime, meta: PlanMeta) -> float:
    """Return what to add to a table's times to put them on the patient's clock."""
    if not table.origin:
        return -meta.get("offset_s", 0)
    if not meta["origin"]:
        raise InputError(
            f"{table.file} gives dates, but the data of {meta['patient']} have none. Give the "
            "covariates' times in seconds, on the clock of the seizures."
        )
    return seconds_between(datetime.fromisoformat(meta["origin"]), table.origin)
