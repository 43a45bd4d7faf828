from forewave.job import run
from forewave.waveforms.steps.band import select_band

run(select_band, snakemake)
