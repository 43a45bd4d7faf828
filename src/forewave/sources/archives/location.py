"""Where a public data set comes from, and where its copy is kept."""

import hashlib
from pathlib import Path
from typing import Any

from forewave.errors import InputError


def is_url(location: str) -> bool:
    return location.lower().startswith(("http://", "https://"))


def data_folder(config: dict[str, Any], name: str, url: str | None) -> str:
    """The data set's place in the data folder. Another server's files never mix with the usual."""
    return str(Path(config["downloads"]["folder"]).expanduser().resolve() / tagged(name, url))


def tagged(name: str, url: str | None) -> str:
    return f"{name}-{hashlib.sha256(url.rstrip('/').encode()).hexdigest()[:8]}" if url else name


def local_folder(key: str, location: str) -> Path:
    folder = Path(location).expanduser().resolve()
    if not folder.is_dir():
        raise InputError(f"`{key}` is {location}, which is no folder. Give a folder or a base URL.")
    return folder


def fingerprint(files: list[Path]) -> str:
    """Changes when any of a local copy's files does, so that the jobs that read them rerun."""
    state = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    return hashlib.sha256(repr(state).encode(errors="replace")).hexdigest()[:16]


def not_downloaded(path: Path) -> InputError:
    return InputError(
        f"{path} is missing from the data folder. Fetch it again with "
        "`snakemake download --forcerun download_headers`, and your usual options."
    )
