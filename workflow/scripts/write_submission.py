from forewave.job import run

run("models.submission:write_submission", snakemake)
