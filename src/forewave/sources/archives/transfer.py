"""HTTP transfers that time out, retry, resume, and are named only once they are right."""

import re
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests
from filelock import FileLock

from forewave.errors import InputError
from forewave.files import digest
from forewave.progress import log, progress

T = TypeVar("T")
PIECE = 2**14
TRANSIENT = (408, 429, 500, 502, 503, 504)


class Transient(Exception):
    """Trying again may help."""


class Refused(Exception):
    """Trying this address again will not help."""


@dataclass(frozen=True)
class Downloader:
    """The `downloads` settings that shape a transfer."""

    timeout_s: float = 60
    retries: int = 8
    backoff_s: float = 1
    parallel: int = 4
    _down: set[str] = field(default_factory=set, init=False, repr=False)

    def each(self, function: Callable[[Any], T], items: Sequence[Any], what: str) -> list[T]:
        """Map with at most `parallel` requests at once. The first failure cancels the rest."""
        with ThreadPoolExecutor(self.parallel) as pool:
            try:
                return list(progress(pool.map(function, items), what, len(items)))
            finally:
                pool.shutdown(cancel_futures=True)

    def persist(
        self, attempt: Callable[[str], T], urls: Sequence[str], done: Callable[[], int] = int
    ) -> T:
        """Try each address in turn, with back-off. Attempts that raise `done()` are not counted."""
        reasons = []
        for url in sorted(urls, key=lambda url: urlsplit(url).netloc in self._down):
            failures, furthest = 0, done()
            while True:
                try:
                    return attempt(url)
                except (Refused, Transient) as error:
                    failures = 0 if done() > furthest else failures + 1
                    furthest = max(furthest, done())
                    log.debug("%s: %s", url, error)
                    if isinstance(error, Refused) or failures > self.retries:
                        reasons.append(f"{url}: {error}")
                        if isinstance(error, Transient):  # try this server last from now on
                            self._down.add(urlsplit(url).netloc)
                            log.warning("Giving up on %s", reasons[-1])
                        break
                    time.sleep(min(self.backoff_s * 2 ** (failures - 1), 60))
        raise InputError(
            f"A download failed. {'; '.join(reasons)}. Check the address and your connection, then "
            "run again: what has arrived is kept."
        )

    @contextmanager
    def request(self, method: str, url: str, **options: Any) -> Iterator[requests.Response]:
        """A streamed reply. Faults of the network, while reading it too, become `Transient`."""
        headers = {"Accept-Encoding": "identity"} | options.pop("headers", {})
        try:
            with requests.request(
                method, url, headers=headers, timeout=self.timeout_s, stream=True, **options
            ) as reply:
                yield reply
        except requests.exceptions.SSLError:
            raise Transient("no secure connection could be made") from None
        except requests.exceptions.ChunkedEncodingError:
            raise Transient("the reply was cut short") from None
        except requests.exceptions.InvalidURL:
            raise Refused("this is no valid address") from None
        except requests.RequestException:
            raise Transient(f"no connection, or silence for {self.timeout_s:g} s") from None

    def head(self, urls: Sequence[str], n_bytes: int) -> bytes:
        """The first `n_bytes` of a file, even from a server that ignores `Range`."""

        def attempt(url: str) -> bytes:
            with self.request("GET", url, headers={"Range": f"bytes=0-{n_bytes - 1}"}) as reply:
                check_status(reply)
                data = read_body(reply, n_bytes)
            if len(data) < n_bytes:
                raise Transient("the reply was cut short")
            return data

        return self.persist(attempt, urls)

    def fetch(
        self,
        urls: Sequence[str],
        path: Path,
        limit: int,
        sha256: str | None = None,
        check: Callable[[Path], object] | None = None,
    ) -> Path:
        """Bring a file of at most `limit` bytes to `path`, unless it is there.

        It must have the announced size and the digest `sha256`, and `check` must not raise
        `InputError`. Until then it is a `.part` file, which a later call resumes.
        """
        path.parent.mkdir(parents=True, exist_ok=True)
        part = path.with_name(f"{path.name}.part")

        def attempt(url: str) -> None:
            self._extend(url, part, limit)
            try:
                if sha256 and digest(part) != sha256:
                    raise InputError("the file's checksum is wrong")
                if check:
                    check(part)
            except InputError as error:
                part.unlink()
                raise Transient(str(error).rstrip(".")) from None
            part.replace(path)

        with FileLock(path.with_name(f".{path.name}.lock")):  # runs share the data folder
            if not path.exists():
                if not sha256:  # nothing would show that an old part is of another version
                    part.unlink(missing_ok=True)
                self.persist(attempt, urls, lambda: size_of(part))
        return path

    def _extend(self, url: str, part: Path, limit: int) -> None:
        have = size_of(part)
        with self.request("GET", url, headers={"Range": f"bytes={have}-"} if have else {}) as reply:
            if reply.status_code == 416 and have:  # nothing is left to send
                return
            check_status(reply)
            span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", reply.headers.get("Content-Range", ""))
            if reply.status_code == 200:
                have, total = 0, int(reply.headers.get("Content-Length", 0))
            elif span and int(span[1]) == have:
                total = int(span[2])
            else:
                part.unlink(missing_ok=True)
                raise Transient("the server sent another range than was asked for")
            with part.open("ab" if have else "wb") as file:
                for piece in progress(
                    reply.iter_content(PIECE), part.stem, (total - have) // PIECE
                ):
                    have += file.write(piece)
                    if have > limit:
                        break
        if have > limit:
            part.unlink()
            raise Refused(f"the file is larger than the {limit:,} bytes that it can have")
        if have < total:
            raise Transient("the reply was cut short")


def check_status(reply: requests.Response) -> None:
    if reply.status_code not in (200, 206):
        kind = Transient if reply.status_code in TRANSIENT else Refused
        raise kind(f"the server answered {reply.status_code}")


def read_body(reply: requests.Response, limit: int) -> bytes:
    """A reply's body, or its first `limit` bytes."""
    data = bytearray()
    for piece in reply.iter_content(min(limit, 2**20)):
        data += piece
        if len(data) >= limit:
            break
    return bytes(data[:limit])


def size_of(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def make_room(folder: Path, n_bytes: int, what: str) -> None:
    """Say how large a download is, and refuse it if `folder` has no room."""
    folder.mkdir(parents=True, exist_ok=True)
    free = shutil.disk_usage(folder).free
    if n_bytes > free:
        raise InputError(
            f"{what} needs {n_bytes / 1e9:.1f} GB, but {folder} has {free / 1e9:.1f} GB free. Make "
            "room, move `downloads.folder`, or lower `downloads.max_interictal_h`."
        )
    if n_bytes:
        log.info("Downloading %s MB for %s into %s", f"{n_bytes / 1e6:,.1f}", what, folder)
