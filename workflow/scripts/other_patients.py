from forewave.job import run

run("evaluation.other_patients:other_patients", snakemake)
