from forewave.job import run

run("methods.clips:clip_baselines", snakemake)
