from forewave.job import run
from forewave.methods.waveform_search import search_waveforms

run(search_waveforms, snakemake)
