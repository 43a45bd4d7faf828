# From a patient's timeline to cleaned segments, for any study that has timelines.


rule index_files:
    """Index a patient's files in a local copy of a data set whose timeline is slow to build."""
    output:
        receipt=f"{PATIENT}/index.receipt.safetensors",
    log:
        f"{LOGS}/{{study}}/{{patient}}/index_files.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(2000),
        runtime=120,
    params:
        patient=patient_of,
    script:
        "../scripts/index_files.py"


rule plan:
    """List the segments that the protocol allows, without reading a sample."""
    input:
        after=headers,
    output:
        plan=f"{PATIENT}/plan.parquet",
    log:
        f"{LOGS}/{{study}}/{{patient}}/plan.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=30,
    params:
        patient=patient_of,
        protocol=lambda wildcards: study_of(wildcards).settings["protocol"],
        seed=SEED,
    script:
        "../scripts/plan.py"


rule clean:
    """Filter, reject and resample the drawn segments."""
    input:
        plan=rules.plan.output.plan,
        after=if_remote("signal.receipt.safetensors"),
    output:
        segments=f"{PATIENT}/segments.parquet",
        outcomes=f"{PATIENT}/outcomes.parquet",
    log:
        f"{LOGS}/{{study}}/{{patient}}/clean.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(2000),
        runtime=120,
    params:
        patient=patient_of,
        cleaning=lambda wildcards: study_of(wildcards).cleaning,
    script:
        "../scripts/clean.py"


rule account:
    """Say which seizures were used and how much signal was dropped."""
    input:
        outcomes=lambda wildcards: each_patient(wildcards.study, "outcomes.parquet"),
    output:
        seizures=f"{RESULTS}/{{study}}/seizures.tsv",
        signal=f"{RESULTS}/{{study}}/signal.tsv",
    log:
        f"{LOGS}/{{study}}/account.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=30,
    params:
        basis=lambda wildcards: study_of(wildcards).basis,
    script:
        "../scripts/account.py"


rule check_quality:
    """Record spectra before and after cleaning, and the inputs' checksums."""
    input:
        outcomes=rules.clean.output.outcomes,
    output:
        quality=f"{PATIENT}/quality.safetensors",
    log:
        f"{LOGS}/{{study}}/{{patient}}/check_quality.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=120,
    params:
        patient=patient_of,
    script:
        "../scripts/check_quality.py"
