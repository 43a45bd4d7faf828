from forewave.evaluation.other_patients import other_patients
from forewave.job import run

run(other_patients, snakemake)
