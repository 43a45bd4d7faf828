from forewave.job import run

run("presentation.steps:figure", snakemake)
