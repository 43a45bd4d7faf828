from forewave.autoencoder.steps import classify_reductions
from forewave.job import run

run(classify_reductions, snakemake)
