from forewave.job import run
from forewave.methods.clips import classify_reductions

run(classify_reductions, snakemake)
