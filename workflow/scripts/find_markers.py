from forewave.runtime.job import run

run("waveforms.steps.rank:find_markers", snakemake)
