from forewave.runtime.job import run

run("evaluation.streaming:stream", snakemake)
