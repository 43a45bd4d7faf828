from forewave.runtime.job import run

run("waveforms.steps.rank:rank_waveforms", snakemake)
