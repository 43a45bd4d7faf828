from forewave.autoencoder.baselines import clip_baselines
from forewave.job import run

run(clip_baselines, snakemake)
