from forewave.evaluation.band_power import band_power
from forewave.job import run

run(band_power, snakemake)
