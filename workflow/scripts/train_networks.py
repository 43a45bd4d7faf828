from forewave.job import run
from forewave.methods.network_search import train_networks

run(train_networks, snakemake)
