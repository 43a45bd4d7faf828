"""Reads what a BIDS or SzCORE folder says beside its recordings: events, scans and channels."""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any

from forewave.errors import InputError
from forewave.sources.folder.channels import label_key
from forewave.sources.folder.clock import parse_clock
from forewave.sources.folder.spreadsheet import decode, parse_number, read_bytes
from forewave.sources.folder.table import BLANK, Form, Record
from forewave.sources.formats.recording_file import Channel, Event, RecordingFile
from forewave.sources.problems import Problems, listing

_LABELS = ("eventtype", "trialtype", "value")
_EVENTS = Form({c: c for c in ("onset", "duration", "datetime", *_LABELS)}, ["onset", "duration"])
_SCANS = Form({"filename": "filename", "acq_time": "acqtime"}, ["filename"])
_CHANNELS = Form({c: c for c in ("name", "type", "units", "status")}, ["name"])
_BRAIN = ("eeg", "seeg", "ecog", "dbs", "ieeg", *BLANK)


class Sidecars:
    """The sidecars under `root`. What is wrong with them joins `problems`."""

    def __init__(self, root: Path, problems: Problems) -> None:
        self.root, self.problems = root, problems
        self._listing = cache(self._list)
        self._scans = cache(self._read_scans)
        self._used: set[Path] = set()

    def complete(self, name: str, file: RecordingFile) -> tuple[RecordingFile, datetime | None]:
        """The file with its events, mains and channels' states, and the start that is stated."""
        path = self.root / name
        rows = self._nearest(path, "events.tsv", _EVENTS)
        stated = [self._scans(table).get(path.name) for table in self._find(path, "scans.tsv")]
        start = next(filter(None, stated), None)
        for row in rows[:1]:  # SzCORE has no scans, and gives the recording's start with each event
            start = start or self._moment(row, "datetime")
        file = self._with_channels(file, self._nearest(path, "channels.tsv", _CHANNELS))
        if tables := list(self._find(path, "events.tsv")):  # or else the file's own annotations
            file = replace(file, read_events=partial(list, [_event(row) for row in rows]))
        self._used.update(tables)
        return replace(file, mains_hz=self._mains_hz(path) or file.mains_hz), start

    def stray_events(self, names: Iterable[str]) -> list[str]:
        """The events tables beside these completed recordings that belong to none of them."""
        owners = {((self.root / name).parent, Path(name).name.split("_")[0]) for name in names}
        return sorted(
            table.name
            for folder, subject in owners
            for entities, table in self._listing(folder, "events.tsv")
            if subject in entities and table not in self._used
        )

    def _list(self, folder: Path, suffix: str) -> list[tuple[set[str], Path]]:
        named = [(path.name.split("_"), path) for path in sorted(folder.iterdir())]
        found = [(set(parts[:-1]), path) for parts, path in named if parts[-1].lower() == suffix]
        return sorted(found, key=lambda pair: -len(pair[0]))

    def _find(self, path: Path, suffix: str) -> Iterator[Path]:
        """The sidecars that apply to a recording, the nearest first, as BIDS lets them inherit."""
        entities = set(path.name.split("_"))
        for folder in path.relative_to(self.root).parents:
            yield from (
                p for own, p in self._listing(self.root / folder, suffix) if own <= entities
            )

    def _nearest(self, path: Path, suffix: str, form: Form) -> list[Record]:
        table = next(self._find(path, suffix), None)
        return form.read(table, self.problems) if table else []

    def _read_scans(self, table: Path) -> dict[str, datetime | None]:
        rows = _SCANS.read(table, self.problems)
        return {
            row["filename"].replace("\\", "/").split("/")[-1]: self._moment(row, "acq_time")
            for row in rows
        }

    def _moment(self, row: Record, column: str) -> datetime | None:
        with self.problems.at(row.place):
            if row[column].casefold() not in BLANK:
                if not ((clock := parse_clock(row[column])) and len(clock.moments()) == 1):
                    raise InputError(
                        f"{row[column][:40]!r} is no start time. Write it as 2020-12-31T23:59:59."
                    )
                return clock.moments().pop()
        return None

    def _mains_hz(self, path: Path) -> float | None:
        for sidecar in self._find(path, path.name.split("_")[-1].split(".")[0].lower() + ".json"):
            with self.problems.at(sidecar):
                if "PowerLineFrequency" in (fields := _read_json(sidecar)):
                    return parse_number(
                        str(fields["PowerLineFrequency"]).lower().strip(" hz"), {"."}
                    )
        return None

    @staticmethod
    def _with_channels(file: RecordingFile, rows: list[Record]) -> RecordingFile:
        by_key = {label_key(row["name"]): row for row in reversed(rows)}
        channels = tuple(_described(c, by_key.get(label_key(c.label))) for c in file.channels)
        own = {label_key(channel.label) for channel in channels}
        bad = [row["name"] for key, row in by_key.items() if _is_bad(row) and key not in own]
        notes = [f"has no channel {listing(bad)}, which channels.tsv marks bad"] * bool(bad)
        return replace(file, channels=channels, notes=(*file.notes, *notes))


def _is_bad(row: Record) -> bool:
    return row["status"].casefold() == "bad"


def _described(channel: Channel, row: Record | None) -> Channel:
    if row is None:
        return channel
    why = "marked bad" if _is_bad(row) else "" if row["type"].casefold() in _BRAIN else "not EEG"
    channel = replace(channel, left_out=why or channel.left_out)
    return channel.in_unit(row["units"]) if channel.unit_uv is None else channel


def _event(row: Record) -> Event:
    label = next((row[column] for column in _LABELS if row[column].casefold() not in BLANK), "n/a")
    onset_s, duration_s = (parse_number(row[c], {row[c][-4:][:1]}) for c in ("onset", "duration"))
    return Event(math.nan if onset_s is None else onset_s, duration_s or 0, label, row.place)


def _read_json(path: Path) -> dict[str, Any]:
    try:
        if isinstance(fields := json.loads(decode(read_bytes(path))), dict):
            return fields
    except (json.JSONDecodeError, RecursionError):
        pass
    raise InputError("is not a JSON object. Correct it, or remove it.")
