from forewave.job import run
from forewave.methods.clips import classify_features

run(classify_features, snakemake)
