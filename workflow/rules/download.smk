# Bring public data into the shared data folder. Each job is resumable, and leaves a receipt.

# These are not params, or a longer time-out would rerun a download and all that follows it.
config["transfer"] = RUN.transfer()

# Two download jobs run at once. It is set here, since `--resources` would replace it in a profile.
if "downloads" not in workflow.global_resources:
    workflow.register_resource("downloads", 2)


rule download_headers:
    """Fetch what a patient's timeline is made of: annotations and headers, no samples."""
    output:
        receipt=f"{PATIENT}/headers.receipt.safetensors",
    log:
        f"{LOGS}/{{study}}/{{patient}}/download_headers.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=120,
        downloads=1,
    params:
        patient=patient_of,
    script:
        "../scripts/download_headers.py"


rule download_signal:
    """Fetch the signal that a patient's plan uses."""
    input:
        plan=f"{PATIENT}/plan.parquet",
    output:
        receipt=f"{PATIENT}/signal.receipt.safetensors",
    log:
        f"{LOGS}/{{study}}/{{patient}}/download_signal.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=1440,
        downloads=1,
    params:
        patient=patient_of,
        cleaning=lambda wildcards: study_of(wildcards).cleaning,
    script:
        "../scripts/download_signal.py"


rule download_in_between:
    """Fetch the time that the plan gives to neither state, for forecasts and for verdicts."""
    input:
        plan=f"{PATIENT}/plan.parquet",
        after=f"{PATIENT}/signal.receipt.safetensors",
    output:
        receipt=f"{PATIENT}/in_between.receipt.safetensors",
    log:
        f"{LOGS}/{{study}}/{{patient}}/download_in_between.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=1440,
        downloads=1,
    params:
        patient=patient_of,
        cleaning=lambda wildcards: study_of(wildcards).cleaning,
        in_between=True,
    script:
        "../scripts/download_signal.py"


rule download_outline:
    """Fetch the times of a patient's recordings and seizures."""
    output:
        receipt=f"{PATIENT}/outline.receipt.safetensors",
    log:
        f"{LOGS}/{{study}}/{{patient}}/download_outline.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=120,
        downloads=1,
    params:
        patient=patient_of,
    script:
        "../scripts/download_outline.py"


rule download_bonn:
    """Fetch the five Bonn sets."""
    output:
        receipt=f"{RESULTS}/autoencoder/signal.receipt.safetensors",
    log:
        f"{LOGS}/download_bonn.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=30,
        downloads=1,
    params:
        options=BONN,
    script:
        "../scripts/download_bonn.py"


rule download:
    """Fetch everything first, for a cluster whose nodes have no internet."""
    input:
        [file for study in RUN.wanted for file in receipts(study)],
