"""Shift-invariant waveform learning (Mendoza-Cardenas and Brockmeier, 2021).

The steps compose: `make_pipeline(BandCSP(), BagOfWaves(), logistic_regression())` classifies
arrays of (segments, channels, samples).
"""

from forewave.waveforms.bag import BagOfWaves
from forewave.waveforms.classifiers import logistic_regression, naive_bayes
from forewave.waveforms.csp import BandCSP
from forewave.waveforms.kmeans import ShiftInvariantKMeans

__all__ = ["BagOfWaves", "BandCSP", "ShiftInvariantKMeans", "logistic_regression", "naive_bayes"]
