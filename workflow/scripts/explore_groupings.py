from forewave.job import run
from forewave.methods.clips import explore_groupings

run(explore_groupings, snakemake)
