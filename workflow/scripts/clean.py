from forewave.job import run

run("preprocessing.steps:clean", snakemake)
