from forewave.runtime.job import run

run("evaluation.other_patients:other_patients", snakemake)
