from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import welch

from forewave.sources.simulator import BACKGROUND_UV, Simulator

PATIENT = Simulator(waveform=5, drift=1, interval_s=7200, preictal_s=600)


@given(st.integers(0, 9000), st.integers(0, 3000))
def test_a_span_is_the_same_however_it_is_asked_for(first, n):
    read = PATIENT.timeline().recordings[1].read
    np.testing.assert_array_equal(read(first, first + n), read(0, 12000)[:, first : first + n])


def test_seed_and_name_change_the_signal():
    others = [PATIENT, replace(PATIENT, seed=1), replace(PATIENT, name="sim-b")]
    assert len({other.timeline().read(0, 0, 100).tobytes() for other in others}) == 3


def test_the_background_is_pink_with_mains_noise():
    hz, power = welch(
        Simulator().timeline().read(0, 0, 30_000), 500, nperseg=1000, average="median"
    )
    power, band = power.mean(axis=0), (hz > 2) & (hz < 50)
    assert np.polyfit(np.log(hz[band]), np.log(power[band]), 1)[0] == pytest.approx(-1, abs=0.1)
    assert power[hz == 60] > 100 * power[hz == 55]
    assert np.sqrt(np.median(power[band] * hz[band]) * np.log(250 * np.e)) == pytest.approx(
        BACKGROUND_UV, rel=0.15
    )


def test_the_waveform_is_planted_before_seizures_only():
    planted, plain = PATIENT.timeline(), replace(PATIENT, waveform=0).timeline()
    onset = int((planted.seizures[0].onset_s - 3600) * 500)

    def added(first):
        return planted.read(1, first, first + 10_000) - plain.read(1, first, first + 10_000)

    assert added(onset - 100 * 500).max() >= 4.99 * BACKGROUND_UV
    assert not added(onset - 700 * 500).any()
    assert plain.read(1, onset, onset + 10_000).std() > 2 * plain.read(1, 0, 10_000).std()
    assert planted.recordings[1].start_s - planted.recordings[0].end_s == 20
