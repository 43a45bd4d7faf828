from forewave.job import run
from forewave.methods.steps import fit_method

run(fit_method, snakemake)
