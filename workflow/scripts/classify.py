from forewave.job import run

run("methods.waveform_search:classify", snakemake)
