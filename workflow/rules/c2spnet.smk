# C²SP-Net and its baselines. A job trains one part of one group of networks for one patient.

C2SPNET = RUN.config["c2spnet"]
NETWORKS = f"{RESULTS}/c2spnet/patients/{{patient}}"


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
        mem_mb=memory(8000 if C2SPNET["training"]["width"] > 16 else 4000),
        runtime=1440,
    params:
        entries=lambda wildcards: list(map(list, entries_of(wildcards.group, RUN.config))),
        part=lambda wildcards: (int(wildcards.part), jobs_of(wildcards.group, RUN.config)),
        split=lambda wildcards: RUN.studies["c2spnet"].splits[wildcards.split],
        grid=C2SPNET["search"],
        training=C2SPNET["training"],
        seed=SEED,
    script:
        "../scripts/train_networks.py"
