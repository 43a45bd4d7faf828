from forewave.job import run

run("waveforms.steps.band:measure_covariances", snakemake)
