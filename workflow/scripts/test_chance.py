from forewave.runtime.job import run

run("evaluation.chance.testing:run_tests", snakemake)
