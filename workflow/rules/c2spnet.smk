# C²SP-Net and its baselines. A job trains one part of one group of networks for one patient.

from forewave.c2spnet.entries import GROUPS, Entry, held_out_entries

C2SPNET = RUN.config["c2spnet"]
NETWORKS = f"{RESULTS}/c2spnet/patients/{{patient}}"
SPLITS["c2spnet"] = RUN.splits(n_splits=C2SPNET["folds"])
EXPORTED = [RUN.config["models"][key] for key in ("ratio", "matrix", "reconstruction_weight")]
ENTRIES = GROUPS | {
    "held_out": held_out_entries(C2SPNET["held_out_ratios"]),
    "exported": [Entry("c2spnet", *EXPORTED)],
}
REFITTED["c2spnet"] = {"folder": "whole/exported/0", "kind": "c2spnet"}
NETWORK_JOBS = {
    group: min(C2SPNET["jobs"], len(ENTRIES[group]) * C2SPNET["folds"]) for group in ENTRIES
} | {"exported": 1}
NETWORK_PARTS = {
    group: [f"{group}/{part}" for part in range(NETWORK_JOBS[group])] for group in ENTRIES
}

STORED["c2spnet"] = timeline_results(
    "c2spnet",
    {"paper": [f"paper/{part}" for group in GROUPS for part in NETWORK_PARTS[group]]}
    | {split: [f"{split}/{part}" for part in NETWORK_PARTS["held_out"]] for split in HELD_OUT},
)
for group in GROUPS:
    folders = each_patient("c2spnet", *(f"paper/{part}" for part in NETWORK_PARTS[group]))
    STORED["c2spnet"][group] = [f"{folder}/predictions.parquet" for folder in folders]
    STORED["c2spnet"][f"{group}_models"] = [f"{folder}/models" for folder in folders]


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
        mem_mb=memory(4000),
        runtime=1440,
    params:
        entries=lambda wildcards: list(map(list, ENTRIES[wildcards.group])),
        part=lambda wildcards: (int(wildcards.part), NETWORK_JOBS[wildcards.group]),
        split=lambda wildcards: SPLITS["c2spnet"][wildcards.split],
        grid=C2SPNET["search"],
        training=C2SPNET["training"],
        seed=SEED,
    script:
        "../scripts/train_networks.py"
