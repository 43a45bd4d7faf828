from forewave.job import run
from forewave.presentation.steps import scores

run(scores, snakemake)
