from forewave.runtime.job import run

run("preprocessing.downloads:download_headers", snakemake, transfer=snakemake.config["transfer"])
