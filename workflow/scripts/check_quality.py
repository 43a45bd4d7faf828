from forewave.job import run

run("preprocessing.quality:check_quality", snakemake)
