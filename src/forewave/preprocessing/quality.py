"""The job that records what went in: spectra before and after cleaning, and input checksums."""

import numpy as np
from scipy.signal import welch

from forewave.files import File, digest
from forewave.preprocessing.cleaning import Cleaner
from forewave.preprocessing.steps import USED
from forewave.progress import progress
from forewave.sources import Patient, input_files, open_timeline
from forewave.storage import load_frame, save_arrays

SEGMENTS = 12


def check_quality(outcomes: File, quality: File, patient: Patient) -> None:
    """Spectra are in µV²/Hz, averaged over channels and a few interictal segments, by whole Hz."""
    (plan, meta), timeline = load_frame(outcomes), open_timeline(patient)
    used, length_s = (
        plan[(plan.outcome == USED) & (plan.state == "interictal")],
        meta["protocol"]["length_s"],
    )
    cleaner, hz = (
        Cleaner.from_settings(**meta["cleaning"]),
        np.arange(1, meta["original_rate_hz"] / 2),
    )
    spectra: dict[str, list[np.ndarray]] = {"before": [], "after": []}
    for row, cleaned in cleaner.clean_each(
        timeline, used.iloc[:: 1 + len(used) // SEGMENTS].itertuples(), length_s
    ):
        source = timeline.recordings[row.recording]
        (first, stop), reach = (
            cleaner.span(source, row.start_s, length_s),
            cleaner.reach(source.rate_hz),
        )
        raw = source.read(first + reach, stop - reach)
        for name, signal, rate in (
            ("before", raw, source.rate_hz),
            ("after", cleaned, cleaner.rate_hz),
        ):
            bins, power = welch(signal, rate, nperseg=min(round(4 * rate), signal.shape[1]))
            spectra[name].append(np.interp(hz, bins, power.mean(axis=0), right=np.nan))
    arrays = {name: np.mean(rows, axis=0) for name, rows in spectra.items() if rows}

    files = input_files(patient, [timeline.recordings[i].name for i in plan.recording.unique()])
    checksums = {
        name: digest(files[name]) for name in progress(files, f"Checksums of {meta['patient']}")
    }
    save_arrays(quality, arrays | {"hz": hz}, checksums=checksums)
