from forewave.job import run

run("page.build:page", snakemake)
