from forewave.runtime.job import run

run("evaluation.leading_waveforms:describe_waveforms", snakemake)
