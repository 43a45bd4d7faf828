# Each patient's models, refitted on all of their segments by the studies' rules, leave here.


rule export_model:
    """Store a model with all that `forewave predict` needs, and its arrays for NumPy."""
    input:
        segments=f"{PATIENT}/segments.parquet",
        fitted=refitted("models"),
        predictions=refitted("predictions.parquet"),
    output:
        model=f"{RESULTS}/{{study}}/models/{{patient}}.safetensors",
        arrays=f"{RESULTS}/{{study}}/models/{{patient}}.npz",
    log:
        f"{LOGS}/{{study}}/{{patient}}/export_model.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=30,
    params:
        study="{study}",
        kind=lambda wildcards: REFITTED[wildcards.study]["kind"],
        threshold=RUN.config["evaluation"]["alarm_threshold"],
        basis=lambda wildcards: study_of(wildcards).basis,
    script:
        "../scripts/export_model.py"


rule models:
    """Only the models, without their evaluation."""
    input:
        [exported(study) for study in RUN.wanted],
