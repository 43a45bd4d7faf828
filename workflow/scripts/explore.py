from forewave.job import run

run("page.steps:explore", snakemake)
