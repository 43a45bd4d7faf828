from forewave.runtime.job import run

run("presentation.writing:export_scores", snakemake)
