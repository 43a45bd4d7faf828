"""Writes the page of `forewave predict`, on which a user explores new recordings."""

from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import pandas as pd

from forewave.methods import method_of
from forewave.models import PatientModel
from forewave.models.excerpts import Moment, cut_excerpts
from forewave.presentation.context import CAVEATS
from forewave.presentation.glossary import Explained
from forewave.presentation.page.render import embedded, render
from forewave.presentation.page.view import Track, make_view
from forewave.sources import Timeline
from forewave.storage.atomic_files import write_text


def write_page(
    folder: Path,
    model: PatientModel,
    timeline: Timeline,
    risk: pd.DataFrame,
    alarms: pd.DataFrame,
    warnings: list[str],
    with_signal: bool,
    private: Sequence[str],
) -> None:
    """Write `index.html` in `folder`: an interactive view of a model's risk and alarms.

    `write_report` must have filled `folder` first, as its figure stands in where scripts do not
    run. `with_signal` adds excerpts of signal at the alarms. The paths of the `private` folders are
    masked.
    """
    meta = model.meta
    method = method_of(meta["model"], meta["setting"])
    title = method.title
    alarms = alarms.assign(raised_s=alarms.start_s + meta["protocol"]["length_s"] * model.detects)
    track = Track(meta["model"], title, risk.drop(columns=["firing_power"] * model.detects), alarms)
    excerpts = None
    if with_signal:
        models = {method.name: model.estimator} if method.has_waveforms else {}
        moments = [Moment(time_s, False) for time_s in alarms.raised_s]
        excerpts = cut_excerpts(timeline, meta, moments, lambda _: models)
    # The names of files from several folders begin with those folders, which are private.
    recordings = timeline.described()
    for recording in sorted(recordings, key=lambda recording: -len(recording["file"])):
        name = PurePosixPath(recording["file"]).name
        warnings = [warning.replace(recording["file"], name) for warning in warnings]
        recording["file"] = name
    threshold = None if model.detects else model.rule.threshold
    unrelated = bool(timeline.no_clock)
    view = make_view(recordings, unrelated, [], [track], excerpts, meta, threshold)

    hours = sum(recording.duration_s for recording in timeline.recordings) / 3600
    found = ("detection" if model.detects else "alarm") + "s" * (len(alarms) != 1)
    text = render(
        "prediction.html",
        private,
        name=f"new recordings of {meta['patient']}",
        caveats=list(filter(None, [CAVEATS[meta["basis"]]])),
        answer=f"{title} gave {len(alarms)} {found} in {hours:.2f} h. No person has reviewed this.",
        warnings=warnings,
        view=view,
        has_explorer=True,
        image=embedded((folder / "risk.png").read_bytes()),
        terms=Explained().new_in(
            title, "risk segment", "firing power preictal" * (not model.detects)
        ),
    )
    write_text(folder / "index.html", text)
