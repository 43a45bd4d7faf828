from forewave.runtime.job import run

run("presentation.writing:table", snakemake)
