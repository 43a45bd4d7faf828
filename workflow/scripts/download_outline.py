from forewave.runtime.job import run

run("preprocessing.downloads:download_outline", snakemake, transfer=snakemake.config["transfer"])
