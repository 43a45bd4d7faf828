from forewave.job import run
from forewave.methods.waveform_search import classify

run(classify, snakemake)
