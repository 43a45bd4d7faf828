"""Times cleaning and CSP against MNE, on 96 simulated channels and one thread."""

import tempfile
from pathlib import Path

import edfio
import mne
import numpy as np
from timing import row, seconds

from forewave.bands import BANDS
from forewave.preprocessing.cleaning import Cleaner
from forewave.sources.folder import read_folder
from forewave.sources.simulator import Simulator
from forewave.waveforms.csp import band_covariances, csp

CHANNELS, MINUTES = 96, 8


def cleaning():
    """From an EDF file to minutes at 512 Hz. Ours also applies the artefact rules."""
    signal = Simulator(channels=CHANNELS).timeline().read(0, 0, (MINUTES * 60 + 20) * 500)
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "a.edf"
        channels = [
            edfio.EdfSignal(x.astype(float), 500, label=f"E{i}", physical_dimension="uV")
            for i, x in enumerate(signal)
        ]
        edfio.Edf(channels).write(path)
        (path.parent / "seizures.csv").write_text("file,onset,duration\n")
        # Rules that are computed in full but pass everything, so that no segment ends early.
        rules = {"flat_s": 5, "rail_share": 1, "mains_ratio": 1e9, "jump_sd": 1e9}

        def ours():
            (timeline,), cleaner = read_folder(path.parent), Cleaner.from_settings(rules)
            return [cleaner.clean(timeline, 0, 10 + 60 * i, 60) for i in range(MINUTES)]

        def theirs():
            raw = mne.io.read_raw_edf(path, preload=True).filter(1, None)
            raw.notch_filter([60, 120, 180, 240], notch_widths=1, trans_bandwidth=2)
            raw.resample(512, method="polyphase")  # the default drifts by up to a sample
            return raw.get_data(units="uV")[:, 5120 : 5120 + MINUTES * 60 * 512]

        (our_s, a), (their_s, b) = seconds(ours), seconds(theirs, repeats=1)
    r = np.corrcoef(np.hstack(a).ravel(), b.ravel())[0, 1]
    assert r > 0.99, r
    name = "EDF to clean segments, 96 channels"
    return row(name, "MNE", their_s / our_s, f"signals correlate at {r:.4f}")


def spatial_patterns():
    """Both filters in each of the nine bands, from minutes of signal."""
    random, labels = np.random.default_rng(0), np.arange(MINUTES) % 2
    sources = random.standard_normal((MINUTES, CHANNELS, 60 * 512), np.float32)
    sources[np.arange(MINUTES), labels] *= 3
    x = (np.eye(CHANNELS) + random.normal(0, 0.05, (CHANNELS, CHANNELS))).astype("f") @ sources

    def ours():
        stack = band_covariances(x, 512, list(BANDS))
        return np.array([csp(band, labels)[0] for band in stack.swapaxes(0, 1)])

    def theirs():
        model, wide = mne.decoding.CSP(2, component_order="alternate"), x.astype(float)
        passed = (mne.filter.filter_data(wide, 512, *edges) for edges in BANDS.values())
        return np.array([model.fit(band, labels).filters_[:2].copy() for band in passed])

    (our_s, a), (their_s, b) = seconds(ours), seconds(theirs, repeats=1)
    # MNE's bands have sloping edges, so in the narrow ones the two see partly different noise.
    outputs = [filters.reshape(-1, CHANNELS) @ np.hstack(x[:2]) for filters in (a, b)]
    r = [abs(np.corrcoef(pair)[0, 1]) for pair in zip(*outputs, strict=True)]
    assert min(r) > 0.9, r
    note = f"outputs correlate at {min(r):.2f} to {max(r):.4f}"
    return row("CSP in nine bands, 96 channels", "MNE", their_s / our_s, note)


def measure():
    with mne.use_log_level("error"):
        return [spatial_patterns(), cleaning()]
