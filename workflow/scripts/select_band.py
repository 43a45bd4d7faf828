from forewave.job import run

run("waveforms.steps.band:select_band", snakemake)
