"""Real patients' segments, cleaned as the `detection` preset cleans them."""

import tempfile
from pathlib import Path

from forewave.config.planned_run import Run
from forewave.home import HOME
from forewave.preprocessing import segmenting


def cleaned(data, study, folders):
    """Yields the folder's name, the patient's, and a file of segments that lasts until the next.

    `folders` has the patients to take from each folder within `data`, or None for all.
    """
    for folder, patients in folders.items():
        config = {"preset": "detection", "recordings": str(data / folder)}
        found = Run(config | {study: {"patients": patients}}, HOME).studies[study]
        for name, patient in found.patients.items():
            with tempfile.TemporaryDirectory() as scratch:
                plan, segments, outcomes = (Path(scratch, f"{x}.parquet") for x in "pso")
                segmenting.plan(plan, patient, found.settings["protocol"], 0)
                segmenting.clean(plan, segments, outcomes, patient, found.cleaning)
                yield folder, name, segments
