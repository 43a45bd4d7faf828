"""Whether the wave bank finds a change in shape alone, and is not fooled by drift alone.

python benchmarks/shapes.py FOLDER

FOLDER holds `ieeg-org`, as docs/verdicts.md describes.
"""

import sys
from functools import partial
from multiprocessing import get_context

import nulls
import numpy as np
import planted
from sklearn.metrics import matthews_corrcoef
from timing import publish

from forewave.methods.band_power import BandPower
from forewave.methods.wave_bank import WaveBank
from forewave.preprocessing.plan import Protocol
from forewave.sources.archives import ieeg
from forewave.splits import UnseenSplit

SEEDS = range(100, 103)
TRAINED = 240
DRIFTING = 12
DRIFT_HZ = 64


def shape_alone(channels, every_s, seed):
    X, y = planted.shape_alone(TRAINED + 200, channels, every_s=every_s, seed=seed)
    methods = WaveBank(planted.RATE_HZ, 0), BandPower(planted.RATE_HZ)
    fitted = [method.fit(X[:TRAINED], y[:TRAINED]) for method in methods]
    mcc = [matthews_corrcoef(y[TRAINED:], model.predict(X[TRAINED:])) for model in fitted]
    bank = fitted[0]
    return *mcc, planted.correlation_with_planted(bank.waveforms_[bank.leading_[0]])


def drifting_signal(times_s, random):
    """Five seconds of two channels for each time. Three bands of each drift as in `nulls`."""
    gains = np.exp(0.2 * nulls.drift(times_s, 24, random)).reshape(-1, 2, 3)
    band = np.digitize(np.fft.rfftfreq(5 * DRIFT_HZ, 1 / DRIFT_HZ), [4, 12])
    white = np.fft.rfft(random.normal(0, 30, (len(times_s), 2, 5 * DRIFT_HZ)))
    return np.fft.irfft(white * gains[..., band]).astype(np.float32)


def drift_alone(seed):
    name = ("Study012", "Study017", "Study019")[seed % 3]
    timeline = ieeg.open_outline(name, "", f"{sys.argv[1]}/ieeg-org/DATA.json")[0]
    signal = partial(drifting_signal, random=np.random.default_rng(seed))
    protocol = Protocol(length_s=300, interictal_segments=150)
    method = WaveBank(DRIFT_HZ, 0)
    return nulls.judge(timeline, signal, protocol, UnseenSplit, seed, method, 19, max_folds=3)


def span(values):
    return f"{np.mean(values):z.2f} ({min(values):z.2f} to {max(values):z.2f})".replace("-", "−")


rows = []
with get_context("fork").Pool() as workers:
    for channels, every_s in [(6, 3), (32, 3), (2, 3), (1, 3), (1, 1)]:
        bank, power, r = np.transpose(workers.map(partial(shape_alone, channels, every_s), SEEDS))
        row = {"Channels": channels, "One waveform every": f"{every_s} s"}
        row |= {"`wave_bank`: MCC": span(bank), "`band_power`: MCC": span(power)}
        rows.append(row | {"Top waveform against the planted one": span(r)})
    p, mcc, _ = np.transpose(workers.map(drift_alone, range(DRIFTING), 1))
lead = (
    f"Under drift alone, the `unseen` MCC was {span(mcc)}, and `p_chance` was at most 0.05 for "
    f"{np.sum(p <= 0.05)} of {DRIFTING} patients.\n\n"
)
publish("shapes", "make benchmark-shapes DATA=FOLDER", rows, lead.strip())
