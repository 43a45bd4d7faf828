from forewave.job import run

run("waveforms.steps.codebooks:learn_codebooks", snakemake)
