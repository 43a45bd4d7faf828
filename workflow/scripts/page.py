from forewave.runtime.job import run

run("presentation.page.build:page", snakemake)
