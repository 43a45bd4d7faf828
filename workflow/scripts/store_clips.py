from forewave.runtime.job import run

run("preprocessing.clip_sets:store_clips", snakemake)
