from forewave.runtime.job import run

run("methods.clip_classification:clip_baselines", snakemake)
