from forewave.runtime.job import run

run("methods.network_search:train_networks", snakemake)
