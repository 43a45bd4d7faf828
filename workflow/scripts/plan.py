from forewave.job import run

run("preprocessing.steps:plan", snakemake)
