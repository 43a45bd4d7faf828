"""Downloads and reads the Bonn EEG set (Andrzejak et al. 2001).

It has five sets of 100 single-channel clips, without times.

Archives are read in memory and never unpacked, so they cannot write anywhere.
"""

import re
import zipfile
import zlib
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np

from forewave.config.settings import Config
from forewave.errors import InputError
from forewave.runtime.progress import log
from forewave.sources.archives import location
from forewave.sources.archives.transfer import Downloader
from forewave.sources.problems import Problems
from forewave.sources.source import Options

TITLE = "the Bonn EEG set (Andrzejak et al., 2001)"
RATE_HZ = 173.61
SAMPLES = 4097
CLIPS = 100
LETTERS = dict(zip("ABCDE", "ZONFS", strict=True))
"""Each set's name in papers, and the letter of its files."""
MAX_ARCHIVE_BYTES = 2**24
MAX_CLIP_BYTES = 2**17
OFFICIAL = "https://www.ukbonn.de/site/assets/files"
ARCHIVES = {
    "Z": (21874, "dd7dd53b84fdbdfde16915c608b8333e926112944861aab933f1b76cedb8ad05"),
    "O": (21872, "82b806f39aa04bf010640154dc1bbd548fc8defc2f267653070aaf09129e72da"),
    "N": (21871, "98ab85976b5cc8e0b77cc4d4f76a98c6457ea58184751f6f4141a8c30ff5a2c1"),
    "F": (21870, "f6cc5a5ce9bcb1f16a00cbfde7bb501cd7fe3874b549118182501aa3d509d578"),
    "S": (21875, "befda5a0f352e3bd222b2a8dafa715eb4dc6337ac2bf7a050de62a467615fc3a"),
}
MIRROR = "https://github.com/cesium-ml/cesium-data/raw/master/andrzejak"


def locate(config: Config) -> Options:
    """Return where the Bonn sets are: a `folder`, with `urls` if they are to be downloaded.

    A local copy has a `fingerprint` of its files instead of `urls`.
    """
    given = config["bonn"] or ""
    if location.is_remote(given):
        urls = [given.rstrip("/")] if given else [OFFICIAL, MIRROR]
        return {"folder": location.data_folder("bonn", given), "urls": urls}
    folder = location.local_folder("bonn", given)
    files = [file for letter in LETTERS.values() for file in _find(folder, letter)]
    return {"folder": str(folder), "fingerprint": location.fingerprint(files)}


def download(downloader: Downloader, folder: str, urls: list[str]) -> None:
    """Fetch the five sets' zip files into `folder`, from a mirror if the publisher fails."""

    def fetch_set(letter: str) -> None:
        path = Path(folder) / f"{letter}.zip"
        check = partial(_read_archive, letter=letter)
        fallback = [f"{urls[-1]}/{name}.zip" for name in (letter, letter.lower())]
        if urls[0] == OFFICIAL:
            number, sha256 = ARCHIVES[letter]
            try:
                official = [f"{OFFICIAL}/{number}/{letter.lower()}.zip"]
                downloader.fetch(official, path, MAX_ARCHIVE_BYTES, sha256)
            except InputError:
                log.warning("The publisher's %s.zip could not be had. Trying a mirror.", letter)
        downloader.fetch(fallback, path, MAX_ARCHIVE_BYTES, check=check)

    downloader.each(fetch_set, list(LETTERS.values()), "The Bonn sets")


def read_sets(folder: Path) -> dict[str, np.ndarray]:
    """Read sets A to E, each (100, 4097) in µV, from zip files or their unpacked text files."""
    sets = {}
    problems = Problems()
    for name, letter in LETTERS.items():
        files = _find(folder, letter)
        with problems.at(files[0] if len(files) == 1 else folder):
            if files[0].suffix.lower() == ".zip":
                sets[name] = _read_archive(files[0], letter)
            else:
                sets[name] = _parse(letter, ((file.name, _first_bytes(file)) for file in files))
    problems.raise_any()
    return sets


def _find(folder: Path, letter: str) -> list[Path]:
    """Return a set's zip file, or else its text files."""
    paths = sorted([*folder.glob("*"), *folder.glob("*/*")])
    archives = [path for path in paths if path.name.upper() == f"{letter}.ZIP"]
    if found := archives[:1] or [path for path in paths if _is_clip(path.name, letter)]:
        return found
    raise InputError(f"{folder} has neither {letter}.zip nor {letter}001.txt. Add that Bonn set.")


def _is_clip(name: str, letter: str) -> bool:
    """Tell whether a file's name is that of a clip of the set with this letter."""
    return bool(re.fullmatch(rf"{letter}\d{{3}}\.TXT", name.upper()))


def _first_bytes(path: Path | zipfile.Path) -> bytes:
    """Read a clip's file up to one byte past the limit, which shows whether it is too large."""
    with path.open("rb") as file:
        return file.read(MAX_CLIP_BYTES + 1)


def _read_archive(path: Path, letter: str) -> np.ndarray:
    """Read a set's clips, (100, 4097) in µV, from its zip file."""
    if path.stat().st_size > MAX_ARCHIVE_BYTES:
        raise InputError(f"is over {MAX_ARCHIVE_BYTES >> 20} MB, so is no Bonn set. Replace it.")
    try:
        with zipfile.ZipFile(path) as archive:
            members = [zipfile.Path(archive, name) for name in archive.namelist()]
            clips = (member for member in members if _is_clip(member.name, letter))
            return _parse(letter, ((clip.name, _first_bytes(clip)) for clip in clips))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError("is not a whole zip file. Download it again.") from None


def _parse(letter: str, files: Iterable[tuple[str, bytes]]) -> np.ndarray:
    """Check and parse a set's (name, content) text files into (100, 4097), in order of name."""
    clips: dict[str, list[int]] = {}
    for name, text in files:
        if len(text) > MAX_CLIP_BYTES:
            raise InputError(f"{name} unpacks to over {MAX_CLIP_BYTES >> 10} kB. Replace the set.")
        values = text.removeprefix(b"\xef\xbb\xbf").split()
        if len(values) != SAMPLES or not all(re.fullmatch(rb"-?\d{1,5}", v) for v in set(values)):
            raise InputError(f"{name} is not {SAMPLES} whole numbers. Download the set again.")
        if name.upper() in clips:
            raise InputError(f"holds {name} twice. Keep one copy.")
        clips[name.upper()] = list(map(int, values))
    if len(clips) != CLIPS:
        raise InputError(f"has {len(clips)} of set {letter}'s {CLIPS} clips. Download it again.")
    return np.array([clips[name] for name in sorted(clips)], np.float32)
