from forewave.job import run

run("methods.clips:explore_groupings", snakemake)
