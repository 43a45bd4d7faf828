from forewave.job import run
from forewave.waveforms.steps.classify import classify

run(classify, snakemake)
