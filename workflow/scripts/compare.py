from forewave.evaluation.own_models import compare
from forewave.job import run

run(compare, snakemake)
