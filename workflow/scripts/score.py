from forewave.job import run

run("evaluation.steps:score", snakemake)
