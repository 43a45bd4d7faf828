from forewave.runtime.job import run

run("presentation.page.explore:explore", snakemake)
