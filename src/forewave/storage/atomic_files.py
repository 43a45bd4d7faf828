"""Writes files so that a killed job never leaves a half-written one."""

import hashlib
import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

File = str | Path


@contextmanager
def atomic(path: File) -> Iterator[Path]:
    """Yield a temporary path that becomes `path` only if the block finishes."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}-{threading.get_ident()}.draft")
    try:
        yield draft
        with draft.open("rb") as file:  # or a power loss could leave an empty file under the name
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def remove_drafts(path: File) -> None:
    """Delete the temporary files that killed writers of `path` left behind.

    No other process may be writing `path` at the time.
    """
    path = Path(path)
    for draft in path.parent.glob(f".{path.name}.*.draft"):
        draft.unlink()


@contextmanager
def resumable(folder: File, source: File, settings: object) -> Iterator[Path]:
    """Yield a work folder that outlives a killed job, and that becomes `folder` at the end.

    What was left in it is kept only if the file `source` and the `settings` are unchanged.
    """
    folder, status = Path(folder), Path(source).stat()
    key = hashlib.sha256(repr((status.st_mtime_ns, status.st_size, settings)).encode()).hexdigest()
    work = folder.with_name(f"{folder.name}.unfinished-{key[:12]}")
    for stale in set(folder.parent.glob(f"{folder.name}.unfinished-*")) - {work}:
        shutil.rmtree(stale)
    work.mkdir(parents=True, exist_ok=True)
    yield work
    for leftover in set(work.iterdir()) - set(work.glob("*.safetensors")):
        leftover.unlink()
    shutil.rmtree(folder, ignore_errors=True)
    work.rename(folder)


def write_text(path: File, text: str) -> None:
    """Write text to a file in UTF-8, atomically."""
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8")


def digest(path: Path) -> str:
    """Return a file's SHA-256 in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
