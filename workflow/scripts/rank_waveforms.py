from forewave.job import run
from forewave.waveforms.steps.rank import rank_waveforms

run(rank_waveforms, snakemake)
