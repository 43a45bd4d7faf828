from forewave.job import run

run("presentation.steps:account", snakemake)
