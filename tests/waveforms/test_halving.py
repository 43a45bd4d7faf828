from collections import Counter
from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from forewave.waveforms.steps.codebooks import relative_effort, share_of
from forewave.waveforms.steps.halving import halve

GRID = list(product([4, 8, 16, 32, 64, 128], [30, 40, 60, 120, 200, 350]))


def searched(patience, noise=0.0):
    """The regression is best at (16, 60) and naive Bayes at (64, 200)."""
    tried, random = Counter(), np.random.default_rng(0)

    def score(fit, size):
        tried[fit] += 1
        peaks = {"logistic_regression": (16, 60), "naive_bayes": (64, 200)}
        return [
            (model, *size, np.nan, random.normal(-np.abs(np.log(size) - np.log(peak)).sum(), noise))
            for model, peak in peaks.items()
        ]

    return halve(GRID, range(10), score, patience), list(tried.values())


def test_each_fold_goes_to_the_better_half_and_each_model_keeps_its_best():
    assert searched(None, noise=0.2) == ([(16, 60), (64, 200)], [36, 18, 9, 5, 3, 2, 2, 2, 2, 2])


def test_it_stops_once_the_leaders_have_stayed_the_same():
    assert searched(2) == ([(16, 60), (64, 200)], [36, 18, 9])


@given(st.integers(1, 50), st.integers(1, 11))
def test_the_parts_cover_the_search_once_and_are_even(parts, fits):
    shares = [share_of((i, parts), fits, GRID) for i in range(parts)]
    assert [task for share in shares for task in share] == list(product(range(fits), GRID))
    efforts = [sum(relative_effort(k) for _, (k, _) in share) for share in shares]
    assert max(efforts) - min(efforts) <= 2 * relative_effort(128)
