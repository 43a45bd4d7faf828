from forewave.job import run

run("models.submission:predict_unlabelled", snakemake)
