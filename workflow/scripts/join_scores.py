from forewave.job import run

run("presentation.steps:join_scores", snakemake)
