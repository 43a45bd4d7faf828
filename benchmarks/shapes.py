"""Measures whether the wave bank finds a change in shape alone."""

from functools import partial
from multiprocessing import get_context

import numpy as np
import planted
from sklearn.metrics import matthews_corrcoef
from timing import publish

from forewave.methods.band_power import BandPower
from forewave.methods.wave_bank import WaveBank

SEEDS = range(100, 103)
TRAINED = 240


def shape_alone(channels, every_s, seed):
    X, y = planted.shape_alone(TRAINED + 200, channels, every_s=every_s, seed=seed)
    methods = WaveBank(planted.RATE_HZ, 0), BandPower(planted.RATE_HZ)
    fitted = [method.fit(X[:TRAINED], y[:TRAINED]) for method in methods]
    mcc = [matthews_corrcoef(y[TRAINED:], model.predict(X[TRAINED:])) for model in fitted]
    bank = fitted[0]
    return *mcc, planted.correlation_with_planted(bank.waveforms_[bank.leading_[0]])


def span(values):
    return f"{np.mean(values):z.2f} ({min(values):z.2f} to {max(values):z.2f})".replace("-", "−")


rows = []
with get_context("fork").Pool() as workers:
    for channels, every_s in [(6, 3), (32, 3), (2, 3), (1, 3), (1, 1)]:
        bank, power, r = np.transpose(workers.map(partial(shape_alone, channels, every_s), SEEDS))
        row = {"Channels": channels, "One waveform every": f"{every_s} s"}
        row |= {"`wave_bank`: MCC": span(bank), "`band_power`: MCC": span(power)}
        rows.append(row | {"Top waveform against the planted one": span(r)})
publish("shapes", "make benchmark-shapes", rows)
