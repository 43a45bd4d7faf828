from forewave.evaluation.leading_waveforms import describe_waveforms
from forewave.job import run

run(describe_waveforms, snakemake)
