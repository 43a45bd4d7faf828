"""Learn the recurring waveforms of one channel of an MNE Raw, and draw them.

python examples/waveforms_from_mne.py [RECORDING [CHANNEL]]
"""

import sys

import matplotlib.pyplot as plt
import mne
import numpy as np

from forewave.sources.simulator import Simulator
from forewave.waveforms import ShiftInvariantKMeans

if len(sys.argv) > 1:
    raw = mne.io.read_raw(sys.argv[1]).pick(sys.argv[2] if len(sys.argv) > 2 else [0])
    title = raw.ch_names[0]
else:
    simulated = Simulator(waveform=8, channels=1, seizures=1, interval_s=700).timeline()
    raw = mne.io.RawArray(simulated.read(0, 0, 600 * 500) / 1e6, mne.create_info(1, 500, "eeg"))
    title = "Simulated signal, with a planted spike and wave"

rate_hz = raw.info["sfreq"]
raw.load_data().filter(1, None, picks="all").notch_filter([50, 60], picks="all")
epochs = mne.make_fixed_length_epochs(raw, duration=1)
windows = epochs.get_data()[:, 0] * 1e6  # (windows, samples) in µV

kmeans = ShiftInvariantKMeans(n_clusters=6, length=round(0.25 * rate_hz), random_state=0)
kmeans.fit(windows)

figure, grid = plt.subplots(2, 3, sharex=True, sharey=True, layout="constrained")
for label, (axes, waveform) in enumerate(zip(grid.flat, kmeans.cluster_centers_, strict=True)):
    axes.plot(np.arange(len(waveform)) / rate_hz, waveform)
    axes.set_title(f"{np.sum(kmeans.labels_ == label)} windows")
figure.suptitle(title)
figure.supxlabel("Time (s)")
figure.supylabel("µV")
figure.savefig("waveforms.png")
print("The waveforms are in waveforms.png.")
