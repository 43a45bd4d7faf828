import shutil

import mne
import numpy as np
import pandas as pd
import pytest
from edf_files import write_edf
from helpers import read_tsv, snakemake
from servers import Files, write_checksums

from forewave.errors import InputError
from forewave.sources.archives import chbmit
from forewave.sources.archives.chbmit_summary import parse_summary
from forewave.sources.archives.transfer import Downloader

SUMMARY = """File Name: chb01_02.edf
Number of Seizures in File: 2
Seizure 1 Start Time:  1 seconds
Seizure 1 End Time: 2 seconds
Seizure 2 Start Time: 3 seconds
Seizure 1 End Time: 4 seconds
"""


def test_seizures_are_paired_by_order_and_counted():
    assert parse_summary(SUMMARY) == {"chb01_02.edf": [(1, 2), (3, 4)]}
    with pytest.raises(InputError, match="do not add up"):
        parse_summary(SUMMARY.replace("File: 2", "File: 3"))


def test_channels_are_picked_by_label_in_every_file(tmp_path):
    layouts = {
        "02": [*chbmit.BANANA, "T8-P8"],
        "01": ["-", "ECG", *chbmit.BANANA[::-1]],
        "03": ["F7"],
    }
    for hour, (number, labels) in enumerate(layouts.items()):
        values = [chbmit.BANANA.index(x) if x in chbmit.BANANA else 99 for x in labels]
        values[-1] = 77 if number == "02" else values[-1]
        signal, start = np.outer(values, np.ones(5 * 256)), pd.Timestamp(2076, 1, 1, hour)
        write_edf(tmp_path / f"chb01/chb01_{number}.edf", signal, 256, labels, start)
    (tmp_path / "chb01/chb01-summary.txt").write_text(SUMMARY)
    timeline = chbmit.open_timeline("chb01", tmp_path)
    assert [(r.name, r.start_s) for r in timeline.recordings] == [
        ("chb01_02.edf", 0),
        ("chb01_01.edf", 3600),
    ]
    assert all(r.read(0, 1)[:, 0].tolist() == list(range(18)) for r in timeline.recordings)
    assert "chb01_03.edf" in timeline.notes[0]
    (tmp_path / "chb01/chb01_02.edf").unlink()
    with pytest.raises(InputError, match=r"lacks chb01_02\.edf"):
        chbmit.open_timeline("chb01", tmp_path)


def test_all_real_summaries_parse(real_data):
    summaries = sorted(real_data("chbmit").glob("chb*/*-summary.txt"))
    counts = [sum(map(len, parse_summary(path.read_text()).values())) for path in summaries]
    assert (len(counts), sum(counts), counts[11]) == (24, 198, 40)


def test_real_cuts_read_as_in_mne(real_data, tmp_path):
    (tmp_path / "chb01").mkdir()
    (tmp_path / "chb01/chb01-summary.txt").write_text("File Name: x\nNumber of Seizures in File: 0")
    for cut in real_data("chbmit-cuts").glob("*.edf"):
        shutil.copy(cut, tmp_path / "chb01")
    timeline = chbmit.open_timeline("chb01", tmp_path)
    assert (len(timeline.recordings), len(timeline.channels)) == (2, 22)
    for recording in timeline.recordings:
        raw = mne.io.read_raw_edf(tmp_path / "chb01" / recording.name, verbose="error")
        theirs = raw.get_data(
            [c.replace("T8-P8", "T8-P8-0") for c in timeline.channels], units="uV"
        )
        np.testing.assert_allclose(recording.read(0, recording.n_samples), theirs, atol=1e-3)


@pytest.mark.slow
def test_table_one_from_the_real_headers(real_data, tmp_path):
    copy, labels = tmp_path / "chbmit", [*chbmit.BANANA, *chbmit.EXTRA, "T8-P8"]
    for name, start, seconds in read_tsv(real_data("chbmit") / "header-times.tsv").to_numpy():
        path = copy / name[:5] / name
        write_edf(path, np.zeros((23, 256)), 256, labels, pd.Timestamp(start), n_records=seconds)
    for summary in real_data("chbmit").glob("chb*/*-summary.txt"):
        if (copy / summary.parent.name).exists():
            shutil.copy(summary, copy / summary.parent.name)

    # Each file holds one record only, so reading samples would fail.
    snakemake(tmp_path, "c2spnet_table1", config={"preset": "laptop", "chbmit": str(copy)})
    table = read_tsv(tmp_path / "results/laptop/c2spnet/table1.tsv")
    assert table.seizures.tolist() == table.seizures_published.tolist()
    assert table.lead_seizures.tolist() == [3, 3, 6, 2, 3, 3, 6, 4, 3, 3, 3]
    expected = [355, 355, 687, 238, 356, 357, 666, 458, 248, 238, 301]
    np.testing.assert_allclose(table.windows, expected, atol=2)


def test_an_error_page_is_not_kept_as_the_checksum_list(tmp_path):
    write_edf(tmp_path / "served/chb01/chb01_02.edf", np.ones((18, 2560)), 256, chbmit.BANANA)
    (tmp_path / "served/chb01/chb01-summary.txt").write_text(SUMMARY)
    (tmp_path / "served/SHA256SUMS.txt").write_text("<html>Down for maintenance</html>")
    with Files(tmp_path / "served").running() as server:
        arguments = Downloader(retries=0), "chb01", tmp_path / "data", [server.url]
        with pytest.raises(InputError, match="does not list chb01"):
            chbmit.ARCHIVE.download_headers(*arguments)
        write_checksums(tmp_path / "served")
        chbmit.ARCHIVE.download_headers(*arguments)
    assert len(chbmit.open_timeline(*arguments[1:]).seizures) == 2
