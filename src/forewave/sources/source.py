"""What a source of signal declares about itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from forewave.settings import Config
from forewave.sources.timeline import Timeline

Options = Mapping[str, Any]
"""Plain values that locate one patient. A source's functions take them as keyword arguments.

A job gets them as params, so it reruns when they change.
"""

Spans = Sequence[tuple[int, int, int]]
"""Stretches of signal, each as (recording's index, first sample, sample after the last)."""


@dataclass(frozen=True)
class Downloads:
    """How a source's files reach the data folder. Everything after that works offline.

    Attributes
    ----------
    needed : `(config)` tells whether to download, as opposed to reading a local copy.
    headers : `(downloader, patient, **options)` fetches what opening the timeline reads.
    signal : `(downloader, timeline, spans, **options)` fetches the samples of the spans.
    check_login : raises an `InputError` if the user lacks the account that the server asks for.
    outline : as `headers`, for what the source's `open_outline` reads, if that is less.
    """

    needed: Callable[[Config], bool]
    headers: Callable[..., None]
    signal: Callable[..., None]
    check_login: Callable[[], object] = lambda: None
    outline: Callable[..., None] | None = None


@dataclass(frozen=True)
class Source:
    """A collection of patients.

    Attributes
    ----------
    title : what the page calls the data.
    list_patients : `(config)` gives each patient's options, by name.
    open_timeline : `(patient, **options)` gives the timeline, and reads no samples.
    input_files : `(patient, recordings, **options)` gives the files behind the named recordings
        and the seizures, by a name to show. A run records their checksums.
    usual_patients : those to study by default. If there are none, all are studied.
    downloads : how to fetch the files, if they are on a server.
    open_outline : `(patient, **options)` gives a timeline of times alone, and a sentence on what
        was assumed to make it. It is for a source whose timelines take more than that to open.
    """

    title: str
    list_patients: Callable[[Config], Mapping[str, Options]]
    open_timeline: Callable[..., Timeline]
    input_files: Callable[..., dict[str, Path]] = lambda *_, **__: {}
    usual_patients: Sequence[str] = ()
    downloads: Downloads | None = None
    open_outline: Callable[..., tuple[Timeline, str]] | None = None

    def is_remote(self, config: Config) -> bool:
        """Whether a run with this config has to download."""
        return self.downloads is not None and self.downloads.needed(config)
