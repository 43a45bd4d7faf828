"""Score the waveform method as a scikit-learn pipeline, at random and on unseen seizures.

python examples/sklearn_pipeline.py results/demo/waveforms/patients/sim-drift/segments.parquet
"""

import sys

from sklearn.metrics import matthews_corrcoef
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline

from forewave.evaluation.held_out import UnseenSplit
from forewave.evaluation.splits import PaperSplit
from forewave.preprocessing.segments import Segments
from forewave.waveforms import BagOfWaves, BandCSP, logistic_regression

segments = Segments(sys.argv[1])
X, y = segments.mapped(), segments.labels  # (segments, channels, samples) in µV, and 0 or 1
rate_hz = segments.meta["rate_hz"]

pipeline = make_pipeline(
    BandCSP(rate_hz),
    BagOfWaves(n_clusters=16, length=rate_hz // 4, window=rate_hz, n_init=1, random_state=0),
    logistic_regression(),
)

for name, split in {"random segments": PaperSplit(), "unseen seizures": UnseenSplit(120)}.items():
    predicted = cross_val_predict(pipeline, X, y, cv=split.split(segments.index))
    print(f"{segments.meta['patient']}, {name}: MCC {matthews_corrcoef(y, predicted):.2f}")
