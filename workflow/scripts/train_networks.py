from forewave.c2spnet.steps import train_networks
from forewave.job import run

run(train_networks, snakemake)
