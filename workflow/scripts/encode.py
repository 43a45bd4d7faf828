from forewave.runtime.job import run

run("autoencoder.encoding:encode", snakemake)
