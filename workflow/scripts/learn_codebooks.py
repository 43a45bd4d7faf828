from forewave.runtime.job import run

run("waveforms.steps.codebooks:learn_codebooks", snakemake)
