from forewave.runtime.job import run

run("preprocessing.segmenting:clean", snakemake)
