"""Decides where a public data set comes from, and where its copy is kept."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from forewave.errors import InputError
from forewave.sources.source import Options

DATA_VARIABLE = "FOREWAVE_DATA"


def is_url(location: str) -> bool:
    """Tell whether a setting's value is an HTTP or HTTPS address."""
    return location.lower().startswith(("http://", "https://"))


def is_remote(location: str | None) -> bool:
    """Tell whether a setting asks for a download: it is a URL, or unset for the usual server."""
    return not location or is_url(location)


def data_folder(name: str, url: str | None) -> str:
    """Return the folder in which to keep a data set, as a path under `$FOREWAVE_DATA`.

    A `url` other than the usual server's gets a folder of its own, so their files never mix.

    The variable is filled in only when a job starts, so that moving the data reruns nothing.
    """
    return f"${DATA_VARIABLE}/{tagged(name, url)}"


def use_data_folder(folder: str) -> None:
    """Set the folder for downloaded data, for this process and the jobs that it starts."""
    os.environ[DATA_VARIABLE] = folder


def located(options: Options) -> Options:
    """Return a source's options with `$FOREWAVE_DATA` in their `folder` filled in."""
    variable, _, rest = str(options.get("folder")).partition("/")
    if variable != f"${DATA_VARIABLE}":
        return options
    data = Path(os.environ.get(DATA_VARIABLE, "data")).expanduser()
    return {**options, "folder": str(data / rest)}


def tagged(name: str, url: str | None) -> str:
    """Return `name` with a short hash of `url` appended, or unchanged if there is no URL."""
    return f"{name}-{hashlib.sha256(url.rstrip('/').encode()).hexdigest()[:8]}" if url else name


def local_folder(key: str, location: str) -> Path:
    """Return the absolute folder that the setting `key` names, or raise if it is no folder."""
    folder = Path(location).expanduser().resolve()
    if not folder.is_dir():
        raise InputError(f"`{key}` is {location}, which is no folder. Give a folder or a base URL.")
    return folder


def fingerprint(files: list[Path]) -> str:
    """Return a hash of the files' names, sizes and modification times.

    It changes when any of a local copy's files does, so that the jobs that read them rerun.
    """
    state = [
        (file.name, file.stat().st_size, file.stat().st_mtime_ns)
        for file in files
        if file.is_file()
    ]
    return hashlib.sha256(repr(state).encode(errors="replace")).hexdigest()[:16]


def local_copy(name: str, copy: Path, files: list[Path]) -> Options:
    """Return the options for a data set's local `copy`, with a `folder` to keep its index in.

    That folder lies in the data folder, and is a new one whenever the copy's `files` change.
    """
    return {"folder": f"{data_folder(name, str(copy))}/{fingerprint(files)}", "copy": str(copy)}


def read_index(path: Path) -> Any:
    """Read the JSON index of a patient's files. Raise `InputError` if it is missing or damaged."""
    try:
        return json.loads(path.read_bytes())
    except FileNotFoundError:
        raise not_downloaded(path) from None
    except ValueError:
        raise InputError(f"{path} is damaged. Delete it, and run again with --forceall.") from None


def not_downloaded(path: Path) -> InputError:
    """Return the error that tells the user how to fetch a file that the data folder lacks."""
    return InputError(
        f"{path} is missing from the data folder. Fetch it again with "
        "`snakemake download --forcerun download_headers index_files`, and your usual options."
    )
