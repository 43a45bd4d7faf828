import sys
from pathlib import Path

from forewave.errors import InputError
from forewave.presentation.catalogue import ITEMS
from forewave.run import Run

try:
    RUN = Run(config, home=Path(str(workflow.current_basedir)).resolve().parents[1])
except InputError as error:
    sys.exit(f"\nError: {error}\n")

SEED = RUN.config["seed"]
RESULTS = RUN.results
LOGS = f"{RESULTS}/logs"
PATIENT = f"{RESULTS}/{{study}}/patients/{{patient}}"
ENV = "../../envs/environment.yaml"

# Each study's rules list here, by name, the stored results that its tables and figures may need.
STORED = {}


wildcard_constraints:
    study="|".join(RUN.studies),
    patient="[A-Za-z0-9_-]+",
    split="[a-z]+",
    group="[a-z_]+",
    part=r"\d+",
    number=r"\d+",


def study_of(wildcards):
    return RUN.studies[wildcards.study]


def patient_of(wildcards):
    return study_of(wildcards).patients[wildcards.patient]


def each_patient(study, *files):
    patients = RUN.studies[study].patients if study in RUN.studies else []
    return [f"{RESULTS}/{study}/patients/{p}/{file}" for p in patients for file in files]


def needs(kind):
    def stored(wildcards):
        item = ITEMS[f"{wildcards.study}_{kind}{wildcards.number}"]
        return {need: STORED[item.study][need] for need in item.needs.split()}

    return stored


def item_files(item):
    return [f"{RESULTS}/{item.study}/{item.name}.{suffix}" for suffix in item.formats]


def study_files(study):
    items = [file for item in ITEMS.values() if item.study == study for file in item_files(item)]
    return [f"{RESULTS}/{study}/{name}.tsv" for name in ("seizures", "scores")] + items
