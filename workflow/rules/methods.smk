# Methods without a search of their own: those in the registry, and the user's.


rule fit_method:
    """Compute a method's features once, and fit and test it in every fold of every split."""
    input:
        segments=f"{PATIENT}/segments.parquet",
    output:
        features=f"{PATIENT}/features/{{method}}.safetensors",
        models=[directory(folder) for folder in each_split("{method}/models")],
        predictions=each_split("{method}/predictions.parquet"),
    log:
        f"{LOGS}/{{study}}/{{patient}}/{{method}}.log",
    wildcard_constraints:
        method="|".join(RUN.classifiers),
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(2000),
        runtime=240,
    params:
        method="{method}",
        splits=lambda wildcards: list(study_of(wildcards).splits.values()),
        seed=SEED,
    script:
        "../scripts/fit_method.py"


rule compare:
    """The same for one of the user's own models."""
    input:
        segments=f"{PATIENT}/segments.parquet",
    output:
        features=f"{PATIENT}/features/own_{{method}}.safetensors",
        models=[directory(folder) for folder in each_split("own_{method}/models")],
        predictions=each_split("own_{method}.parquet"),
    log:
        f"{LOGS}/{{study}}/{{patient}}/own_{{method}}.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(4000),
        runtime=720,
    params:
        method="{method}",
        splits=lambda wildcards: list(study_of(wildcards).splits.values()),
        seed=SEED,
        file=lambda wildcards: str(RUN.own_models[wildcards.method]),
        digest=lambda wildcards: digest(RUN.own_models[wildcards.method]),
    script:
        "../scripts/fit_method.py"


rule describe_waveforms:
    """Describe the wave bank's leading waveforms, and check them on held-out seizures."""
    input:
        segments=f"{PATIENT}/segments.parquet",
        whole=f"{PATIENT}/whole/wave_bank/models",
        unseen=[
            f"{PATIENT}/unseen/wave_bank/{result}"
            for result in ("models", "predictions.parquet")
            if "unseen" in HELD_OUT
        ],
    output:
        leading=f"{PATIENT}/leading_waveforms.safetensors",
    log:
        f"{LOGS}/{{study}}/{{patient}}/describe_waveforms.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(2000),
        runtime=120,
    params:
        seed=SEED,
    script:
        "../scripts/describe_waveforms.py"
