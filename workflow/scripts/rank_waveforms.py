from forewave.job import run

run("waveforms.steps.rank:rank_waveforms", snakemake)
