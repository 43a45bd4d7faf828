from forewave.job import run

run("methods.steps:fit_method", snakemake)
