from forewave.evaluation.streaming import stream
from forewave.job import run

run(stream, snakemake)
