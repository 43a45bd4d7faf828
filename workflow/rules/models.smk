# Each patient's models, refitted on all of their segments under the split `whole`, leave here.

MAIN_METHODS = {"waveforms": RUN.config["models"]["classifier"], "c2spnet": "c2spnet"}
if not RUN.searched("waveforms"):
    MAIN_METHODS["waveforms"] = RUN.classifiers[0]

for study, main_method in MAIN_METHODS.items():

    rule:
        """Store each built-in method's model with all that `forewave predict` needs."""
        name:
            f"export_{study}"
        input:
            segments=f"{PATIENT}/segments.parquet",
            fitted=refits(study, "models"),
            predictions=refits(study, "predictions.parquet"),
        output:
            main=f"{RESULTS}/{{study}}/models/{{patient}}.safetensors",
            arrays=f"{RESULTS}/{{study}}/models/{{patient}}.npz",
            models=[
                f"{RESULTS}/{{study}}/models/{method}/{{patient}}.safetensors"
                for method in built_in_methods(study)
            ],
        log:
            f"{LOGS}/{{study}}/{{patient}}/export_models.log",
        wildcard_constraints:
            study=study,
        conda:
            ENV
        threads: 1
        resources:
            mem_mb=memory(1000),
            runtime=30,
        params:
            study=study,
            methods=built_in_methods(study),
            main_method=main_method,
            threshold=RUN.config["evaluation"]["alarm_threshold"],
            basis=RUN.studies[study].basis,
        script:
            "../scripts/export_models.py"


rule export_own:
    """The same for one of the user's own models, whose failure then holds up no other."""
    input:
        segments=f"{PATIENT}/segments.parquet",
        fitted=[f"{PATIENT}/whole/own_{{method}}/models"],
        predictions=[f"{PATIENT}/whole/own_{{method}}.parquet"],
    output:
        models=[f"{RESULTS}/{{study}}/models/{{method}}/{{patient}}.safetensors"],
    log:
        f"{LOGS}/{{study}}/{{patient}}/export_own_{{method}}.log",
    wildcard_constraints:
        method="|".join(RUN.own_models) or "none",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=30,
    params:
        study="{study}",
        methods=lambda wildcards: [wildcards.method],
        threshold=RUN.config["evaluation"]["alarm_threshold"],
        basis=lambda wildcards: study_of(wildcards).basis,
    script:
        "../scripts/export_models.py"


rule models:
    """Only the models, without their alarms, scores and tables."""
    input:
        [exported(study) for study in RUN.wanted],
