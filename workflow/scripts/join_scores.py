from forewave.runtime.job import run

run("presentation.writing:join_scores", snakemake)
