from forewave.job import run
from forewave.waveforms.steps.band import measure_covariances

run(measure_covariances, snakemake)
