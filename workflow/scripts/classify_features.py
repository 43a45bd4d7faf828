from forewave.job import run

run("methods.clips:classify_features", snakemake)
