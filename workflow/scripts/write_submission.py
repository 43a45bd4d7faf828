from forewave.runtime.job import run

run("models.submission:write_submission", snakemake)
