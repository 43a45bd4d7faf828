from forewave.runtime.job import run

run("models.submission:predict_unlabelled", snakemake)
