from forewave.runtime.job import run

run("preprocessing.segmenting:plan", snakemake)
