from forewave.runtime.job import run

run("preprocessing.downloads:download_signal", snakemake, transfer=snakemake.config["transfer"])
