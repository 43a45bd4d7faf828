from forewave.job import run
from forewave.presentation.steps import export_scores

run(export_scores, snakemake)
