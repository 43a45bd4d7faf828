from forewave.job import run

run("presentation.steps:table", snakemake)
