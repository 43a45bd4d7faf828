from forewave.job import run
from forewave.waveforms.steps import learn_codebooks

run(learn_codebooks, snakemake)
