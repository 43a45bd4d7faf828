from forewave.job import run

run("evaluation.streaming:stream", snakemake)
