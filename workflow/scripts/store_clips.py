from forewave.job import run
from forewave.preprocessing.clips import store_clips

run(store_clips, snakemake)
