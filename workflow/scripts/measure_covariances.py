from forewave.job import run
from forewave.waveforms.steps import measure_covariances

run(measure_covariances, snakemake)
