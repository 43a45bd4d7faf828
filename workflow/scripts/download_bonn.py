from forewave.runtime.job import run

run("preprocessing.downloads:download_bonn", snakemake, transfer=snakemake.config["transfer"])
