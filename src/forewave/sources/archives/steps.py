"""The download jobs. Data goes to the shared folder; a job's own output is a receipt."""

from typing import Any

from forewave.files import File
from forewave.preprocessing.cleaning import Cleaner
from forewave.sources import Patient, open_timeline, source_module
from forewave.sources.archives import bonn
from forewave.sources.archives.location import located
from forewave.sources.archives.transfer import Downloader
from forewave.storage import load_frame, save_arrays


def download_headers(receipt: File, patient: Patient, transfer: dict[str, Any]) -> None:
    source = source_module(patient["source"])
    source.download_headers(Downloader(**transfer), patient["name"], **located(patient["options"]))
    save_arrays(receipt, {}, patient=patient["name"])


def download_signal(
    plan: File, receipt: File, patient: Patient, cleaning: dict[str, Any], transfer: dict[str, Any]
) -> None:
    """Fetch every planned segment, with the neighbouring signal that cleaning it reads."""
    timeline, (rows, meta) = open_timeline(patient), load_frame(plan)
    cleaner, length_s = Cleaner.for_timeline(timeline, **cleaning), meta["protocol"]["length_s"]
    spans = [
        (row.recording, *cleaner.span(timeline.recordings[row.recording], row.start_s, length_s))
        for row in rows.itertuples()
        if meta["usable"]
    ]
    source, downloader = source_module(patient["source"]), Downloader(**transfer)
    source.download_signal(downloader, timeline, spans, **located(patient["options"]))
    save_arrays(receipt, {}, patient=patient["name"], segments=len(spans))


def download_bonn(receipt: File, options: dict[str, Any], transfer: dict[str, Any]) -> None:
    bonn.download(Downloader(**transfer), **located(options))
    save_arrays(receipt, {}, folder=options["folder"])
