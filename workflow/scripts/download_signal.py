from forewave.job import run

run("preprocessing.downloads:download_signal", snakemake, transfer=snakemake.config["transfer"])
