from forewave.evaluation.refitting import try_surrogates
from forewave.job import run

run(try_surrogates, snakemake)
