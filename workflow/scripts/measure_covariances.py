from forewave.runtime.job import run

run("waveforms.steps.band:measure_covariances", snakemake)
