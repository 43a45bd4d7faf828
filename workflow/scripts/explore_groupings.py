from forewave.autoencoder.steps import explore_groupings
from forewave.job import run

run(explore_groupings, snakemake)
