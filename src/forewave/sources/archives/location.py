"""Where a public data set comes from, and where its copy is kept."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from forewave.errors import InputError
from forewave.sources.source import Options

DATA_VARIABLE = "FOREWAVE_DATA"


def is_url(location: str) -> bool:
    return location.lower().startswith(("http://", "https://"))


def is_remote(location: str | None) -> bool:
    """Whether a setting asks for a download: it is a URL, or is unset for the usual server."""
    return not location or is_url(location)


def data_folder(name: str, url: str | None) -> str:
    """The data set's place in the data folder. Another server's files never mix with the usual.

    The folder itself stays a variable until a job starts, so that moving it reruns nothing.
    """
    return f"${DATA_VARIABLE}/{tagged(name, url)}"


def use_data_folder(folder: str) -> None:
    """For this process and the jobs that it starts."""
    os.environ[DATA_VARIABLE] = folder


def located(options: Options) -> Options:
    """A source's options, with the data folder filled in."""
    variable, _, rest = str(options.get("folder")).partition("/")
    if variable != f"${DATA_VARIABLE}":
        return options
    data = Path(os.environ.get(DATA_VARIABLE, "data")).expanduser()
    return {**options, "folder": str(data / rest)}


def tagged(name: str, url: str | None) -> str:
    return f"{name}-{hashlib.sha256(url.rstrip('/').encode()).hexdigest()[:8]}" if url else name


def local_folder(key: str, location: str) -> Path:
    folder = Path(location).expanduser().resolve()
    if not folder.is_dir():
        raise InputError(f"`{key}` is {location}, which is no folder. Give a folder or a base URL.")
    return folder


def fingerprint(files: list[Path]) -> str:
    """Changes when any of a local copy's files does, so that the jobs that read them rerun."""
    state = [
        (file.name, file.stat().st_size, file.stat().st_mtime_ns)
        for file in files
        if file.is_file()
    ]
    return hashlib.sha256(repr(state).encode(errors="replace")).hexdigest()[:16]


def local_copy(name: str, copy: Path, files: list[Path]) -> Options:
    """The options for a `copy` whose index is kept in the data folder, until its `files` change."""
    return {"folder": f"{data_folder(name, str(copy))}/{fingerprint(files)}", "copy": str(copy)}


def read_index(path: Path) -> Any:
    """A JSON file in the data folder that describes a patient's files."""
    try:
        return json.loads(path.read_bytes())
    except FileNotFoundError:
        raise not_downloaded(path) from None
    except ValueError:
        raise InputError(f"{path} is damaged. Delete it, and run again with --forceall.") from None


def not_downloaded(path: Path) -> InputError:
    return InputError(
        f"{path} is missing from the data folder. Fetch it again with "
        "`snakemake download --forcerun download_headers index_files`, and your usual options."
    )
