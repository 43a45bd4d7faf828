from forewave.runtime.job import run

run("methods.clip_classification:classify_features", snakemake)
