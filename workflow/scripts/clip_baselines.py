from forewave.baselines.clips import clip_baselines
from forewave.job import run

run(clip_baselines, snakemake)
