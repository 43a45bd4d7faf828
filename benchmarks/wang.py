"""Runs the benchmark on a local copy of Wang's patients, as a user would, and keeps its result.

python benchmarks/wang.py FOLDER

FOLDER holds `wang2023`.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from runs import run
from timing import publish


def number(value):
    return f"{value:z.2f}".replace("-", "−")


with tempfile.TemporaryDirectory() as name:
    copy = Path(sys.argv[1], "wang2023").resolve()
    run(Path(name), "--preset", "benchmark", "--config", f"wang={copy}")
    study = Path(name, "results/benchmark/waveforms")
    ranked, verdicts = (
        pd.read_csv(study / f"{x}.tsv", sep="\t") for x in ("benchmark", "verdicts")
    )
cohort = verdicts.query("patient == 'Cohort'").set_index("method")
patients = verdicts.query("patient != 'Cohort'")
rows = [
    {
        "Method": row.method,
        "Mean z (95% interval)": "{} ({} to {})".format(
            *map(number, (row.z_chance, row.z_chance_low, row.z_chance_high))
        ),
        "Cohort's p": number(cohort.p_chance[row.method]),
        "Patients above chance": row.verdicts,
        "AUC": number(row.auroc),
        "MCC": number(row.mcc),
    }
    for row in ranked.itertuples()
]
lead = (
    f"The test compares {cohort.seizures_compared.max():.0f} seizures. Its power is "
    f"{cohort.power.min():.0%} for the cohort, and {patients.power.median():.0%} for the median "
    "patient."
)
publish("wang", "make benchmark-wang DATA=FOLDER", rows, lead)
