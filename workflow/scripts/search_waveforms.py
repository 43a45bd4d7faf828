from forewave.job import run

run("methods.waveform_search:search_waveforms", snakemake)
