"""Implements shift-invariant waveform learning (Mendoza-Cardenas and Brockmeier, 2021).

The steps compose: `make_pipeline(BandCSP(), BagOfWaves(), logistic_regression())` classifies
arrays of (segments, channels, samples). `WaveBank` is our own successor to that method.
"""

from forewave.waveforms.bag import BagOfWaves
from forewave.waveforms.bank import WaveBank
from forewave.waveforms.classifiers import logistic_regression, naive_bayes
from forewave.waveforms.csp import BandCSP
from forewave.waveforms.kmeans import ShiftInvariantKMeans

__all__ = [
    "BagOfWaves",
    "BandCSP",
    "ShiftInvariantKMeans",
    "WaveBank",
    "logistic_regression",
    "naive_bayes",
]
