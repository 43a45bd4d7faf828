from forewave.runtime.job import run

run("methods.waveform_search:classify", snakemake)
