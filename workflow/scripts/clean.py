from forewave.job import run
from forewave.preprocessing.steps import clean

run(clean, snakemake)
