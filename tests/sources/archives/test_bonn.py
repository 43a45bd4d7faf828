import numpy as np
import pytest
from bonn_files import CLIP, write_sets
from servers import Files

from forewave.errors import InputError
from forewave.sources.archives import bonn
from forewave.sources.archives.transfer import Downloader


@pytest.mark.parametrize("repacked", [False, True])
@pytest.mark.slow
def test_both_packings_download_and_read(tmp_path, repacked):
    with Files(write_sets(tmp_path / "served", repacked)).running() as server:
        server.faults = ["short", 503]
        bonn.download(Downloader(backoff_s=0), tmp_path / "data", [server.url])
    sets = bonn.read_sets(tmp_path / "data")
    assert list(sets) == list("ABCDE")
    assert sets["C"][:, 0].tolist() == list(range(1, 101))
    np.testing.assert_array_equal(sets["E"][5, 1:], CLIP[1:])


def test_an_error_page_is_not_taken_for_an_archive(tmp_path):
    (write_sets(tmp_path / "served") / "N.zip").write_text("<html>Moved</html>")
    with (
        Files(tmp_path / "served").running() as server,
        pytest.raises(InputError, match="not a whole zip"),
    ):
        bonn.download(Downloader(retries=1, backoff_s=0), tmp_path / "data", [server.url])
    assert not (tmp_path / "data/N.zip").exists()


def test_an_archive_writes_nothing_and_unpacks_to_a_limit(tmp_path):
    folder = write_sets(
        tmp_path / "sets", extra=[("../escaped.txt", "x"), ("Z101.txt", "0" * 10**6)]
    )
    with pytest.raises(InputError, match=r"Z\.zip: Z101\.txt unpacks to over 128 kB"):
        bonn.read_sets(folder)
    assert len(list(tmp_path.rglob("*"))) == 6


def test_the_real_sets_have_their_published_sums(real_data):
    sums = [clips.sum(dtype=float) for clips in bonn.read_sets(real_data("bonn")).values()]
    assert sums == [-2565068, -5126696, -3638150, -2541374, -1945630]
