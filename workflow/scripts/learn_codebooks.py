from forewave.job import run
from forewave.waveforms.steps.codebooks import learn_codebooks

run(learn_codebooks, snakemake)
