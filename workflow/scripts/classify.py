from forewave.job import run
from forewave.waveforms.steps import classify

run(classify, snakemake)
