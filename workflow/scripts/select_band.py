from forewave.runtime.job import run

run("waveforms.steps.band:select_band", snakemake)
