# AE-CDNN on single-channel clips: an encoder for each size, classifiers, and plain rivals.

AUTOENCODER = RUN.config["autoencoder"]
CLIP_TASK = {
    "classes": AUTOENCODER["classes"],
    "n_splits": AUTOENCODER["folds"],
    "seed": SEED if AUTOENCODER["seed"] is None else AUTOENCODER["seed"],
}
CLIP_OPTIONS = {"bonn": BONN, "simulator": RUN.config["simulator"]["sets"] | {"seed": SEED}}


rule store_clips:
    """Store the five sets of clips."""
    input:
        after=receipts("autoencoder"),
    output:
        clips=f"{CLIPS}/clips.parquet",
    log:
        f"{LOGS}/autoencoder/store_clips.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=30,
    params:
        source=AUTOENCODER["source"],
        options=CLIP_OPTIONS[AUTOENCODER["source"]],
    script:
        "../scripts/store_clips.py"


rule encode:
    """Train an encoder, for all folds or within one, and store its features."""
    input:
        clips=rules.store_clips.output.clips,
    output:
        model=f"{CLIPS}/m{{m}}{{fold}}.model.safetensors",
        features=f"{CLIPS}/m{{m}}{{fold}}.features.safetensors",
    log:
        f"{LOGS}/autoencoder/encode_m{{m}}{{fold}}.log",
    wildcard_constraints:
        m=r"\d+",
        fold=r"(_fold\d+)?",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(4000),
        runtime=720,
    params:
        task=CLIP_TASK,
        m=lambda wildcards: int(wildcards.m),
        fold=lambda wildcards: int(wildcards.fold[5:]) if wildcards.fold else None,
        training=AUTOENCODER["training"],
    script:
        "../scripts/encode.py"


rule classify_features:
    """Cross-validate the eight classifiers and their vote on the features."""
    input:
        clips=rules.store_clips.output.clips,
        features=lambda wildcards: feature_files(wildcards.split),
    output:
        predictions=f"{CLIPS}/{{split}}.predictions.parquet",
    log:
        f"{LOGS}/autoencoder/classify_{{split}}.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=30,
    params:
        task=CLIP_TASK,
    script:
        "../scripts/classify_features.py"


rule classify_reductions:
    """Cross-validate the same classifiers on PCA and on a random projection."""
    input:
        clips=rules.store_clips.output.clips,
    output:
        predictions=f"{CLIPS}/reductions.parquet",
    log:
        f"{LOGS}/autoencoder/classify_reductions.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=30,
    params:
        task=CLIP_TASK,
        sizes=AUTOENCODER["in_fold_sizes"],
    script:
        "../scripts/classify_reductions.py"


rule clip_baselines:
    """Cross-validate a log spectrum with a random forest, and the bag of waves."""
    input:
        clips=rules.store_clips.output.clips,
    output:
        predictions=f"{CLIPS}/baselines.parquet",
    log:
        f"{LOGS}/autoencoder/clip_baselines.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=30,
    params:
        task=CLIP_TASK,
    script:
        "../scripts/clip_baselines.py"


rule explore_groupings:
    """Try other sets as the classes, on stored features."""
    input:
        clips=rules.store_clips.output.clips,
        features=f"{CLIPS}/m{AUTOENCODER['in_fold_sizes'][0]}.features.safetensors",
    output:
        predictions=f"{CLIPS}/groupings.parquet",
    log:
        f"{LOGS}/autoencoder/explore_groupings.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=30,
    params:
        task=CLIP_TASK,
        groupings=AUTOENCODER["groupings"],
    script:
        "../scripts/explore_groupings.py"
