from forewave.runtime.job import run

run("preprocessing.quality:check_quality", snakemake)
