from forewave.evaluation.steps import score
from forewave.job import run

run(score, snakemake)
