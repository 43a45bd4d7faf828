from forewave.job import run

run("autoencoder.encoding:encode", snakemake)
