from forewave.autoencoder.steps import classify_features
from forewave.job import run

run(classify_features, snakemake)
