from forewave.job import run

run("evaluation.chance.patient:run_tests", snakemake)
