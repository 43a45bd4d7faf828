import numpy as np
import pytest
from helpers import HOME
from scipy.io import savemat
from servers import Files

from forewave.config.loading import load_config
from forewave.errors import InputError
from forewave.sources.archives import location, wang
from forewave.sources.archives.transfer import Downloader
from forewave.sources.timeline import Seizure
from forewave.storage.atomic_files import digest

VALUES = np.random.default_rng(0).lognormal(size=(2, 20))


def write(folder, patient="patient_2"):
    """Writes 20 windows, with gaps at 0 to 1 and 10 to 12, and seizures at 5 to 6 and at 11."""
    folder.mkdir(exist_ok=True)
    windows = np.arange(20)
    stored = {
        "roi_ab": np.where(np.isin(windows, [0, 1, 10, 11, 12]), np.nan, VALUES),
        "roi_names": ["l.insula", "r.hippocampus"],
        "t_days": windows / 2880,
        "win_ictal": np.isin(windows, [5, 6, 11]).astype(np.uint8),
    }
    savemat(path := folder / f"{patient}.mat", stored)
    return path


def patients(setting):
    return wang.SOURCE.list_patients(load_config({}, HOME) | {"wang": setting and str(setting)})


def test_a_download_is_checked_and_gives_the_planted_timeline(tmp_path, monkeypatch):
    monkeypatch.setenv(location.DATA_VARIABLE, str(tmp_path / "data"))
    served = write(tmp_path / "served")
    with Files(served.parent).running() as server:
        options = location.located(patients(server.url)["patient_2"])
        with pytest.raises(InputError, match="checksum is wrong"):
            wang.download(Downloader(retries=0, backoff_s=0), "patient_2", **options)
        with pytest.raises(InputError, match="missing from the data folder"):
            wang.open_timeline("patient_2", **options)
        monkeypatch.setitem(wang.CHECKSUMS, "patient_2", digest(served))
        server.faults = ["corrupt", 503, "short"]
        wang.SOURCE.downloads.headers(Downloader(backoff_s=0), "patient_2", **options)
    timeline = wang.open_timeline("patient_2", **options)
    assert timeline.is_features and timeline.origin is None and timeline.offset_s == 60
    assert timeline.channels == ("l.insula", "r.hippocampus")
    assert [(r.start_s, r.end_s) for r in timeline.recordings] == [(0, 240), (330, 540)]
    np.testing.assert_array_equal(timeline.read(1, 0, 7), VALUES[:, 13:].astype(np.float32))
    assert timeline.seizures == (Seizure(90, 150), Seizure(270, 300))
    assert "time of day" in timeline.notes[0] and "1 of 2" in timeline.notes[-1]
    wang.input_files("patient_2", [], **options)["patient_2.mat"].write_bytes(b"x")
    with pytest.raises(InputError, match=r"damaged\. Delete it"):
        wang.open_timeline("patient_2", **options)


def test_the_usual_server_has_all_patients_at_the_pinned_commit():
    found = patients(None)
    assert list(found) == [f"patient_{i}" for i in range(1, 40)]
    assert wang.COMMIT in found["patient_1"]["url"] and found["patient_1"]["step_s"] == 30


def test_a_clone_may_hold_some_patients_and_a_changed_file_is_told(tmp_path):
    with pytest.raises(InputError, match="no file such as"):
        patients(tmp_path)
    path, _ = write(tmp_path / "data", "patient_10"), write(tmp_path / "data")
    found = patients(tmp_path)
    assert list(found) == ["patient_2", "patient_10"]
    assert "checksum differs" in wang.open_timeline("patient_2", **found["patient_2"]).notes[0]
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match=r"patient_10\.mat is damaged"):
        wang.open_timeline("patient_10", **found["patient_10"])


def test_the_real_files_have_their_hours_and_seizures(real_data):
    timelines = [wang.open_timeline(p, **o) for p, o in patients(real_data("wang2023")).items()]
    assert len(timelines) == 20
    assert sum(len(timeline.seizures) for timeline in timelines) == 361
    assert round(sum(r.duration_s for t in timelines for r in t.recordings) / 3600) == 2062
    assert not any("checksum" in note for timeline in timelines for note in timeline.notes)
