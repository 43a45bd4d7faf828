from forewave.job import run

run("preprocessing.clips:store_clips", snakemake)
