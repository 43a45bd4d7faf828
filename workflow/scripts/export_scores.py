from forewave.job import run

run("presentation.steps:export_scores", snakemake)
