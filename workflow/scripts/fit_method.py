from forewave.runtime.job import run

run("methods.fitting:fit_method", snakemake)
