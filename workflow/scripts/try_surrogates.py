from forewave.job import run

run("evaluation.refitting:try_surrogates", snakemake)
