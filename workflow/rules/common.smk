import os
import sys

from forewave.errors import plain_errors
from forewave.files import digest
from forewave.home import home_of
from forewave.presentation.catalogue import ITEMS
from forewave.run import Run
from forewave.sources import is_remote
from forewave.sources.archives import bonn, location

with plain_errors():
    RUN = Run(config, home_of(str(workflow.current_basedir)))
    BONN = bonn.locate(RUN.config)

os.environ[location.DATA_VARIABLE] = RUN.config["downloads"]["folder"]

SEED = RUN.config["seed"]
RESULTS = RUN.results
LOGS = f"{RESULTS}/logs"
PATIENT = f"{RESULTS}/{{study}}/patients/{{patient}}"
ENV = "../../envs/environment.yaml"

# Each study's rules list here, by name, the stored results that its tables and figures may need.
STORED = {}
# And, if it has timelines, the settings of its splits and the models that hold seizures out.
SPLITS, HELD_OUT_MODELS = {}, {}
# And where its fit on all of a patient's segments is, and which kind of model there is exported.
REFITTED = {}
HELD_OUT = RUN.config["evaluation"]["splits"]


wildcard_constraints:
    study="|".join(RUN.studies),
    patient="[A-Za-z0-9_-]+",
    split="[a-z_]+",
    group="[a-z_]+",
    part=r"\d+",
    item="|".join({item.name: 0 for item in ITEMS.values()}),


def memory(mb):
    """A retry asks for more, in case that was why the job failed."""
    return lambda wildcards, attempt: mb * attempt


def study_of(wildcards):
    return RUN.studies[wildcards.study]


def patient_of(wildcards):
    return study_of(wildcards).patients[wildcards.patient]


def if_remote(file):
    return lambda wildcards: [f"{PATIENT}/{file}"] if is_remote(patient_of(wildcards)) else []


def receipts(study):
    if RUN.studies[study].source == "bonn":
        return [f"{RESULTS}/{study}/signal.receipt.safetensors"] if "urls" in BONN else []
    remote = any(map(is_remote, RUN.studies[study].patients.values()))
    return each_patient(study, "signal.receipt.safetensors") if remote else []


def downloading():
    """The studies that have a download ahead of them in this run."""
    jobs = [job for job in workflow.dag.needrun_jobs() if "download_" in job.rule.name]
    return {job.wildcards.get("study") for job in jobs} - {None}


def each_patient(study, *files):
    patients = RUN.studies[study].patients
    return [f"{RESULTS}/{study}/patients/{p}/{file}" for p in patients for file in files]


def timeline_results(study, folders):
    """What any study on timelines stores. `folders` has, by split, those of its models."""
    folders = {split: [*own, f"{split}/band_power"] for split, own in folders.items()}
    held_out = [folder for split in HELD_OUT for folder in folders[split]]
    HELD_OUT_MODELS[study] = [f"{folder}/models" for folder in held_out]
    tested = [f"{folder}/predictions.parquet" for folder in folders["paper"] + held_out]
    own = [
        f"{split}/own_{name}.parquet" for split in ["paper", *HELD_OUT] for name in RUN.own_models
    ]
    alarms = held_out and RUN.config[study]["protocol"]["target"] == "preictal"
    streams = each_patient(study, "stream.parquet") if alarms else []
    return {
        "plans": each_patient(study, "plan.parquet"),
        "segments": each_patient(study, "segments.parquet"),
        "outcomes": each_patient(study, "outcomes.parquet"),
        "quality": each_patient(study, "quality.safetensors"),
        "scored": each_patient(study, *tested, *own),
        "streams": streams,
        "risk": streams or each_patient(study, *tested[len(folders["paper"]) :]),
        "scores": [f"{RESULTS}/{study}/scores.parquet"],
    }


def on_page(study):
    """The stored results that the page itself reads."""
    names = ("scores", "outcomes", "quality", "risk", "clips")
    stored = {name: files for name, files in STORED[study].items() if name in names}
    return stored | {"models": exported(study)[::2]}


def in_report(path):
    """List a table or figure in `snakemake --report`."""
    labels = lambda wildcards: {"item": wildcards.item, "title": item_of(wildcards).title}
    return report(path, caption="../report/item.rst", category="{study}", labels=labels)


def item_of(wildcards):
    return ITEMS[f"{wildcards.study}_{wildcards.item}"]


def needs(wildcards):
    item = item_of(wildcards)
    return {need: STORED[item.study][need] for need in item.needs.split()}


def item_files(item):
    return [f"{RESULTS}/{item.study}/{item.name}.{suffix}" for suffix in item.formats]


def study_files(study):
    items = [file for item in ITEMS.values() if item.study == study for file in item_files(item)]
    tables = ["scores", "skipped"] + ["seizures", "signal"] * bool(RUN.studies[study].patients)
    return [f"{RESULTS}/{study}/{name}.tsv" for name in tables] + items + exported(study)


def exported(study):
    patients = RUN.studies[study].patients
    return [f"{RESULTS}/{study}/models/{p}.{x}" for p in patients for x in ("safetensors", "npz")]


def refitted(file):
    return lambda wildcards: f"{PATIENT}/{REFITTED[wildcards.study]['folder']}/{file}"
