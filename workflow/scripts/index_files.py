from forewave.job import run

run("preprocessing.downloads:index_files", snakemake)
