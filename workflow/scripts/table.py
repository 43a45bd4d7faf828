from forewave.job import run
from forewave.presentation.steps import table

run(table, snakemake)
