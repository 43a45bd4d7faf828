from forewave.job import run

run("methods.network_search:train_networks", snakemake)
