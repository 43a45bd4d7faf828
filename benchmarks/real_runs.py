"""The runs on real data that the manual quotes, and how well their cost was estimated.

python benchmarks/real_runs.py DATA [cohorts] [clock]

The runs stay in ./results, so that their pages can be read. One that is there already is reused.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from archive_files import write_swec_headers
from runs import run
from timing import publish

DATA = Path(sys.argv[1]).resolve()
COMMAND = "make benchmark-real-runs DATA=FOLDER"
SPLITS = ["unseen", "forward", "other_patients"]


def table(run_name, name):
    return pd.read_csv(Path("results", run_name, f"{name}.tsv"), sep="\t")


def number(value, decimals=2):
    return "–" if pd.isna(value) else f"{value:z.{decimals}f}".replace("-", "−")


def cohorts():
    for name in ("chbmit-onsets", "siena-clips"):
        config = f"name={name}", f"recordings={DATA / name}", f"evaluation.splits={SPLITS}"
        run(Path(), "--preset", "detection", "--config", *config, "studies=waveforms")
        mcc = table(name, "waveforms/unseen").query("patient == 'Cohort'")
        rows = [
            {"MCC": row["method"]}
            | {
                f"`{split}`": "{} ({} to {})".format(
                    *(number(row[split + end]) for end in ("", "_low", "_high"))
                )
                for split in SPLITS
                if pd.notna(row[split])
            }
            for row in mcc.to_dict("records")
        ]
        publish(name, COMMAND, rows)
    events = table("chbmit-onsets", "waveforms/events").query(
        "patient == 'Cohort' and split == 'unseen'"
    )
    rows = [
        {
            "Method": row.method,
            "Seizures detected": f"{row.events_detected} of {row.events}",
            "F1": number(row.event_f1),
            "False detections a day": number(row.false_detections_per_day, 0),
            "Latency (s)": number(row.latency_s, 1),
        }
        for row in events.itertuples()
    ]
    publish("chbmit-onsets-events", COMMAND, rows)


def clock():
    copies = f"chbmit={DATA / 'chbmit'}", f"ieeg.annotations={DATA / 'ieeg-org/DATA.json'}"
    run(
        Path(),
        "waveforms_clock",
        "c2spnet_clock",
        "--preset",
        "paper",
        "--config",
        "name=clock",
        *copies,
    )
    with tempfile.TemporaryDirectory() as scratch:
        swec = write_swec_headers(Path(scratch, "swec"), DATA / "swec")
        settings = "name=clock-swec", f"swec={swec}", f"downloads.folder={scratch}/data"
        options = (
            "--preset",
            "benchmark",
            "--config",
            *settings,
            "evaluation.splits=[unseen, forward]",
        )
        run(Path(), "waveforms_clock", *options)
        dry = run(Path(), "all", "--dry-run", *options)
    print(f"A dry run of SWEC took {60 * dry.minutes:.0f} s for {dry.jobs} jobs.")

    def row(name, scores, decimals=2):
        cells = {f"`{x}`": number(scores[x], decimals) for x in ("paper", "unseen", "forward")}
        published = scores.get("method_published")
        return {
            "Patients": name,
            **cells,
            "Published, from EEG": "–" if pd.isna(published) else f"{published:g}",
        }

    ieeg, chbmit, swec = (
        table(name, f"{study}/clock").set_index("patient")
        for name, study in [
            ("clock", "waveforms"),
            ("clock", "c2spnet"),
            ("clock-swec", "waveforms"),
        ]
    )
    rows = [row(f"ieeg.org, {name}: MCC", scores) for name, scores in ieeg[:-1].iterrows()]
    rows.append(row(f"CHB-MIT, mean of {len(chbmit) - 1}: accuracy (%)", chbmit.loc["Cohort"], 1))
    rows.append(row(f"SWEC, mean of {len(swec) - 1}: MCC", swec.loc["Cohort"]))
    rows.append(
        row("SWEC, the highest in each column: MCC", swec[["paper", "unseen", "forward"]].max())
    )
    publish("clock", COMMAND, rows)


for part in sys.argv[2:] or ["cohorts", "clock"]:
    {"cohorts": cohorts, "clock": clock}[part]()
