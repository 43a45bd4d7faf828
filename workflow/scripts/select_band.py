from forewave.job import run
from forewave.waveforms.steps import select_band

run(select_band, snakemake)
