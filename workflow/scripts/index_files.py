from forewave.runtime.job import run

run("preprocessing.downloads:index_files", snakemake)
