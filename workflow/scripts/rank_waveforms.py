from forewave.job import run
from forewave.waveforms.steps import rank_waveforms

run(rank_waveforms, snakemake)
