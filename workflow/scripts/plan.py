from forewave.job import run
from forewave.preprocessing.steps import plan

run(plan, snakemake)
