# What every study is judged by: a plain baseline, all held-out time, and one set of scores.


rule band_power:
    """Fit and test the baseline on a split's folds."""
    input:
        segments=f"{PATIENT}/segments.parquet",
    output:
        models=directory(f"{PATIENT}/{{split}}/band_power/models"),
        predictions=f"{PATIENT}/{{split}}/band_power/predictions.parquet",
    log:
        f"{LOGS}/{{study}}/{{patient}}/{{split}}/band_power.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=30,
    params:
        split=lambda wildcards: SPLITS[wildcards.study][wildcards.split],
    script:
        "../scripts/band_power.py"


rule compare:
    """Fit and test one of the user's own models on a split's folds."""
    input:
        segments=f"{PATIENT}/segments.parquet",
    output:
        predictions=f"{PATIENT}/{{split}}/own_{{model}}.parquet",
    log:
        f"{LOGS}/{{study}}/{{patient}}/{{split}}/own_{{model}}.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(4000),
        runtime=240,
    params:
        model="{model}",
        file=lambda wildcards: str(RUN.own_models[wildcards.model]),
        digest=lambda wildcards: digest(RUN.own_models[wildcards.model]),
        split=lambda wildcards: SPLITS[wildcards.study][wildcards.split],
    script:
        "../scripts/compare.py"


rule stream:
    """Predict all held-out time, for the alarms."""
    input:
        outcomes=f"{PATIENT}/outcomes.parquet",
        models=lambda wildcards: [
            f"{PATIENT}/{folder}" for folder in HELD_OUT_MODELS[wildcards.study]
        ],
    output:
        predictions=f"{PATIENT}/stream.parquet",
    log:
        f"{LOGS}/{{study}}/{{patient}}/stream.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(4000),
        runtime=480,
    params:
        patient=patient_of,
    script:
        "../scripts/stream.py"


rule score:
    """Score a study's predictions and alarms."""
    input:
        predictions=lambda wildcards: STORED[wildcards.study]["scored"],
        streams=lambda wildcards: STORED[wildcards.study]["streams"],
    output:
        scores=f"{RESULTS}/{{study}}/scores.parquet",
    log:
        f"{LOGS}/{{study}}/score.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(2000),
        runtime=30,
    params:
        threshold=RUN.config["evaluation"]["alarm_threshold"],
        seed=SEED,
    script:
        "../scripts/score.py"
