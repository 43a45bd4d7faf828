from forewave.runtime.job import run

run("evaluation.study_scores:score", snakemake)
