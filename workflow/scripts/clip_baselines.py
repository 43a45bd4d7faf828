from forewave.job import run
from forewave.methods.clips import clip_baselines

run(clip_baselines, snakemake)
