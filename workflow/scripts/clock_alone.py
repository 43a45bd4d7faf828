from forewave.runtime.job import run

run("evaluation.clock_alone:clock_alone", snakemake)
