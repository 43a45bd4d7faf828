# What every method is judged by: all held-out time, and one set of scores.


rule stream:
    """Predict all held-out time, for the alarms."""
    input:
        segments=f"{PATIENT}/segments.parquet",
        outcomes=f"{PATIENT}/outcomes.parquet",
        features=[f"{PATIENT}/features/{name}.safetensors" for name in RUN.classifiers]
        + [f"{PATIENT}/features/own_{name}.safetensors" for name in RUN.own_models],
        models=lambda wildcards: [
            f"{PATIENT}/{folder}" for folder in model_folders(wildcards.study, *HELD_OUT)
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
        compare=lambda _: {name: str(file) for name, file in RUN.own_models.items()},
        seed=SEED,
    script:
        "../scripts/stream.py"


rule score:
    """Score a study's predictions and alarms."""
    input:
        predictions=lambda wildcards: stored(wildcards.study)["scored"],
        streams=lambda wildcards: stored(wildcards.study)["streams"],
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
