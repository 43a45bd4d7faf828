# C²SP-Net and its baselines. A job trains one part of one group of networks for one patient.

from forewave.c2spnet.entries import GROUPS

C2SPNET = RUN.config["c2spnet"]
NETWORKS = f"{RESULTS}/c2spnet/patients/{{patient}}"
NETWORK_SPLITS = {"paper": {"name": "paper", "n_splits": C2SPNET["folds"], "seed": SEED}}
NETWORK_JOBS = {
    group: min(C2SPNET["jobs"], len(entries) * C2SPNET["folds"])
    for group, entries in GROUPS.items()
}

STORED["c2spnet"] = {
    "plans": each_patient("c2spnet", "plan.parquet"),
    "segments": each_patient("c2spnet", "segments.parquet"),
    "scored": [],
}
for group, jobs in NETWORK_JOBS.items():
    folders = each_patient("c2spnet", *(f"paper/{group}/{part}" for part in range(jobs)))
    STORED["c2spnet"][group] = [f"{folder}/predictions.parquet" for folder in folders]
    STORED["c2spnet"][f"{group}_models"] = [f"{folder}/models" for folder in folders]
    STORED["c2spnet"]["scored"] += STORED["c2spnet"][group]


rule train_networks:
    """Search, train and test networks. A killed job resumes from its last checkpoint."""
    input:
        segments=f"{NETWORKS}/segments.parquet",
    output:
        models=directory(f"{NETWORKS}/{{split}}/{{group}}/{{part}}/models"),
        search=f"{NETWORKS}/{{split}}/{{group}}/{{part}}/search.parquet",
        predictions=f"{NETWORKS}/{{split}}/{{group}}/{{part}}/predictions.parquet",
    log:
        f"{LOGS}/c2spnet/{{patient}}/{{split}}/{{group}}_{{part}}.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=4000,
        runtime=1440,
    params:
        group="{group}",
        part=lambda wildcards: (int(wildcards.part), NETWORK_JOBS[wildcards.group]),
        split=lambda wildcards: NETWORK_SPLITS[wildcards.split],
        grid=C2SPNET["search"],
        training=C2SPNET["training"],
        seed=SEED,
    script:
        "../scripts/train_networks.py"
