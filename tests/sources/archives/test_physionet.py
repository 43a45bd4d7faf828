"""Another PhysioNet set needs only its own timeline."""

from functools import partial
from pathlib import Path

import numpy as np
from edf_files import write_edf
from helpers import HOME
from servers import Files, write_checksums

from forewave import sources
from forewave.config.planned_run import Run
from forewave.preprocessing import downloads, segmenting
from forewave.preprocessing.segments import Segments
from forewave.sources import Recording, Seizure, Timeline
from forewave.sources.archives.physionet import PhysioNet, read_signal


def new_source():
    archive = PhysioNet("ward", "1.0.0", "", ["P1"], "P", "Seizures-{patient}.txt", "siena")

    def open_timeline(patient, folder, urls=None, fingerprint=""):
        case = Path(folder) / patient
        ((name, header),) = archive.read_headers(case, downloaded=bool(urls)).items()
        read = partial(read_signal, case / name, header, [0])
        recording = Recording(name, 0, 128 * header.n_records, 128, read)
        seizure = Seizure(*map(float, archive.seizure_file(folder, patient).read_text().split()))
        return Timeline(patient, ("A",), (recording,), (seizure,))

    return archive.source("a ward", open_timeline)


def test_a_new_set_is_downloaded_and_cleaned_as_its_local_copy_is(tmp_path, monkeypatch):
    served = tmp_path / "served"
    write_edf(served / "P1/P1-1.edf", np.random.default_rng(0).normal(0, 20, (1, 38400)), 128, "A")
    (served / "P1/Seizures-P1.txt").write_text("100 140")
    write_checksums(served)
    monkeypatch.setenv("FOREWAVE_DATA", str(tmp_path / "data"))
    monkeypatch.setitem(sources.SOURCES, "ward", "forewave.sources:WARD")
    protocol = {"target": "ictal", "length_s": 5, "interictal_before_s": 9, "interictal_after_s": 9}
    settings = {"source": "ward", "protocol": protocol}

    def cleaned(location, folder):
        monkeypatch.setattr(sources, "WARD", new_source(), raising=False)
        run = Run({"preset": "laptop", "waveforms": settings, "siena": location}, HOME)
        study = run.studies["waveforms"]
        patient, receipt = study.patients["P1"], folder / "receipt.safetensors"
        plan, segments, outcomes = (folder / f"{name}.parquet" for name in "abc")
        if study.is_remote:
            downloads.download_headers(receipt, patient, run.transfer())
        segmenting.plan(plan, patient, study.settings["protocol"], 0)
        if study.is_remote:
            downloads.download_signal(plan, receipt, patient, study.cleaning, run.transfer())
        segmenting.clean(plan, segments, outcomes, patient, study.cleaning)
        assert set(sources.input_files(patient, ["P1-1.edf"])) == {"P1-1.edf", "Seizures-P1.txt"}
        return study.is_remote, Segments(segments).mapped()

    with Files(served).running() as server:
        is_remote, downloaded = cleaned(server.url, tmp_path / "remote")
    is_remote_too, local = cleaned(str(served), tmp_path / "local")
    assert (is_remote, is_remote_too, len(local) > 40) == (True, False, True)
    np.testing.assert_array_equal(downloaded, local)
