from forewave.job import run
from forewave.presentation.steps import account

run(account, snakemake)
