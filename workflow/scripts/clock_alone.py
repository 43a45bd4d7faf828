from forewave.evaluation.clock_alone import clock_alone
from forewave.job import run

run(clock_alone, snakemake)
