"""Finds the step of a table's times, and puts each row on that grid."""

import numpy as np

from forewave.errors import InputError
from forewave.sources.features.numbers import Floats, Place
from forewave.sources.folder.dates import DAY_S

JITTER = 0.25
"""How far apart the earliest and the latest row may lie about their grid, in steps."""
OTHER_STEP_ROWS = 12
"""So many gaps of one length in a row are no chance, but another step."""
_CURE = "Correct its time, or resample the table to one step."


def on_grid(times_s: Floats, place: Place, notes: list[str]) -> tuple[float, Floats]:
    """Return the step of ascending times and the times moved onto its grid, in seconds.

    Raise `InputError` if they fit no single step from a second to a day. Gaps are allowed.
    """
    if len(times_s) < 2:
        raise InputError(f"{place(0)}: is the only row, which shows no step. Add more rows.")
    steps_s, since_s = np.diff(times_s), times_s - times_s[0]
    # Gaps may outnumber the steps, so it is the shortest of the common distances that counts.
    short_s = np.quantile(steps_s, 0.1, method="higher")
    is_step = (steps_s > 0.7 * short_s) & (steps_s < 1.5 * short_s)
    rough_s = float(steps_s[is_step].mean())
    if not 0.98 <= rough_s <= 1.05 * DAY_S:
        cure = "Average them over a second" if rough_s < 1 else "Give a row for each day"
        raise InputError(
            f"{place(int(is_step.argmax()) + 1)}: the rows are {rough_s:g} s apart, but a step "
            f"must be from a second to a day. {cure}, if the times are indeed seconds. "
            "Write a spreadsheet's dates as 2020-12-31 23:59:59."
        )
    for step_s in (tried_s := _candidates(rough_s, steps_s)):
        slots = np.round(since_s / step_s)
        late_s = since_s - slots * step_s
        if np.ptp(late_s) <= JITTER * step_s and np.diff(slots).all():
            break
    else:
        raise _uneven(since_s, tried_s, place)
    _check_one_step(np.diff(slots), step_s, place)

    # The grid follows the latest row, lest any value seem to be known before it was.
    first_s = times_s[0] + late_s.max()
    if abs(round(first_s) - first_s) <= min(0.01 * step_s, 1):
        first_s = round(first_s) if np.ptp(late_s) > 1e-5 else first_s
    if (moved_s := first_s - times_s[0] - late_s.min()) > 0.01 * step_s:
        notes.append(
            f"Uneven times were put on a grid of {step_s:g} s, up to {round(moved_s, 2):g} s later."
        )
    return step_s, round(first_s, 6) + slots * step_s


def _candidates(rough_s: float, steps_s: Floats) -> list[float]:
    """Return the steps to try, in seconds: the roundest first, and last a drifting clock's."""
    rounded = [round(rough_s / unit) * unit for unit in (3600, 60)]
    near = [x for x in (*rounded, *(round(rough_s, n) for n in range(4))) if x]
    near = [float(x) for x in near if abs(x - rough_s) < 0.05 * rough_s]
    fitted_s = float(steps_s.sum() / np.round(steps_s / rough_s).sum())
    # A drift shows from row to row too. Otherwise this step would only hide a shift across a gap.
    is_drift = abs(fitted_s - rough_s) < 0.5 * abs(fitted_s - round(rough_s, 2))
    return list(dict.fromkeys([*near, *[fitted_s] * bool(is_drift)])) or [rough_s]


def _uneven(since_s: Floats, tried_s: list[float], place: Place) -> InputError:
    """Return an error that names the first row off the grid, for the step that fits longest."""

    def first_off(step_s: float) -> int:
        slots = np.round(since_s / step_s)
        late_s = since_s - slots * step_s
        spread_s = np.maximum.accumulate(late_s) - np.minimum.accumulate(late_s)
        return int(np.argmax((spread_s[1:] > JITTER * step_s) | (np.diff(slots) == 0))) + 1

    step_s = max([round(float(since_s[1]), 3) or 1.0, *tried_s], key=first_off)
    row = first_off(step_s)
    return InputError(
        f"{place(row)}: comes {since_s[row] - since_s[row - 1]:g} s after the row before it, and "
        f"is off the table's grid of {step_s:g} s. {_CURE}"
    )


def _check_one_step(jumps: Floats, step_s: float, place: Place) -> None:
    """Raise `InputError` if many successive rows lie the same multiple of the step apart.

    `jumps` are the distances between rows, in steps. A distance of one is always allowed.
    """
    edges = np.r_[0, np.flatnonzero(np.diff(jumps)) + 1, len(jumps)]
    if (is_other := (np.diff(edges) >= OTHER_STEP_ROWS) & (jumps[edges[:-1]] > 1)).any():
        first = edges[is_other.argmax()]
        raise InputError(
            f"{place(first + 1)}: from here the rows are {jumps[first] * step_s:g} s apart, but "
            f"elsewhere {step_s:g} s. Resample the table to one step, or add empty rows for gaps."
        )
