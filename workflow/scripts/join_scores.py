from forewave.job import run
from forewave.presentation.steps import join_scores

run(join_scores, snakemake)
