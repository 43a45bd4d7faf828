from forewave.runtime.job import run

run("methods.clip_classification:explore_groupings", snakemake)
