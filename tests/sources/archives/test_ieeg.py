from datetime import timedelta

import numpy as np
import pytest
from helpers import empty_timeline
from servers import (
    ACCOUNT,
    PASSWORD,
    PASSWORD_MD5,
    USER,
    Portal,
    random_integers,
    write_annotations,
)

from forewave.errors import InputError
from forewave.preprocessing.plan import Protocol, plan_segments
from forewave.sources.archives import ieeg
from forewave.sources.archives.ieeg_annotations import read_annotations
from forewave.sources.archives.ieeg_client import GAP, request_body, signature
from forewave.sources.archives.transfer import Downloader

QUICK = Downloader(timeout_s=0.5, retries=4, backoff_s=0, parallel=1)
N = 4 * ieeg.CHUNK + 1000


def test_the_signature_matches_the_official_clients():
    base, when = "https://www.ieeg.org/services/timeseries", "2024-01-02T03:04:05.678901+00:00"
    url = f"{base}/getIdByDataSnapshotName/Study%20019"
    assert (
        signature(USER, PASSWORD, "GET", url, when, b"")
        == "EUuauHUqCPm7KpR3I63cAo4hmVcDT25JuGzF80ADt9E="
    )
    url = f"{base}/getUnscaledTimeSeriesSetBinaryRaw/snap-1?start=1000000&duration=2000000"
    body = request_body([{"check": "chk1", "id": "rev1"}])
    assert (
        signature(USER, PASSWORD, "POST", url, when, body)
        == "jIRwAR4r/r84meALosWUA99aO/8qEjUYPG9XcmanKJg="
    )


@pytest.fixture
def portal(tmp_path, monkeypatch):
    for name, value in ACCOUNT.items():
        monkeypatch.setenv(name, value)
    samples = random_integers((3, N))
    samples[0, 40_000:40_100] = GAP
    with Portal(samples, ["EEG RP 01-Ref", "EEG EKG 01-Ref", "LG10"], 499.907).running() as portal:
        portal.options = {
            "folder": str(tmp_path / "data"),
            "urls": [f"{portal.url}/services"],
            "annotations": write_annotations(tmp_path / "a.json", [(10, 20)], "ekg1"),
        }
        yield portal


def download(portal, spans=((0, -5, N + 5),)):
    ieeg.download_headers(QUICK, "Study019", **portal.options)
    timeline = ieeg.open_timeline("Study019", **portal.options)
    ieeg.download_signal(QUICK, timeline, spans, **portal.options)
    return timeline


@pytest.mark.parametrize(
    "trouble",
    [
        {},
        {"faults": ["stall", "short"]},
        {"faults": [500, 502, 503, 504]},
        {"limit": 30_000},
        {"extra": 1},
        {"extra": -1},
    ],
)
def test_samples_arrive_in_place_and_in_microvolts(portal, trouble):
    vars(portal).update(trouble, faulty="Unscaled")
    timeline = download(portal)
    expected = np.where(portal.samples == GAP, np.nan, portal.samples * portal.FACTOR)[[0, 2]]
    assert timeline.channels == ("RP1", "LG10")
    assert timeline.recordings[0].n_samples == N
    np.testing.assert_array_equal(timeline.read(0, 7, N - 1), expected[:, 7:-1])


def test_a_data_set_of_one_channel(portal):
    portal.labels = portal.labels[:1]
    assert download(portal).read(0, 0, 9).tolist() == (portal.samples[:1, :9] * -0.25).tolist()


def test_only_planned_spans_are_fetched_and_only_once(portal):
    for _ in range(2):
        timeline = download(portal, [(0, 70_000, 71_000)])
    assert sum("Unscaled" in path for path, _ in portal.requests) == 1
    with pytest.raises(InputError, match="snakemake download"):
        timeline.read(0, 0, 10)


def test_stale_details_are_read_again(portal):
    client = ieeg.Portal(QUICK, portal.options["urls"][0], "Study 019")
    portal.check = "v2"
    assert client.read(["LG10"], 0, 5, 499.907, N).tolist() == [list(portal.samples[2, :5] * -0.25)]


def test_a_wrong_password_and_a_wrong_clock_are_told_apart(portal, monkeypatch):
    portal.skew = timedelta(hours=5)
    with pytest.raises(InputError, match="clock") as error:
        download(portal)
    assert PASSWORD_MD5 not in str(error.value)
    monkeypatch.setenv("IEEG_PASSWORD", "wrong")
    with pytest.raises(InputError, match="Check IEEG_USERNAME and IEEG_PASSWORD"):
        download(portal)
    assert len(portal.requests) == 2


@pytest.mark.parametrize(
    ("patient", "hours", "events"),
    [("HUP111A", 5, 6), ("Study012", 18, 28), ("Study017", 9, 9), ("Study019", 23, 36)],
)
def test_the_real_annotations_give_the_authors_preictal_hours(real_data, patient, hours, events):
    seizures, _ = read_annotations(real_data("ieeg-org") / "DATA.json", patient)
    timeline = empty_timeline([(0, 10**6)], [tuple(vars(s).values()) for s in seizures])
    plan = plan_segments(timeline, Protocol())
    assert (plan.seizure[plan.seizure >= 0].nunique(), len(seizures)) == (hours, events)
    for seizure in seizures:  # the dropped ones too
        distance = np.maximum(seizure.onset_s - plan.end_s, plan.start_s - seizure.end_s)
        assert distance.min() >= 0
        assert distance[plan.state == "interictal"].min() >= 4 * 3600 - 1e-6
