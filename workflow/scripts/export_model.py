from forewave.runtime.job import run

run("models.export:export_model", snakemake)
