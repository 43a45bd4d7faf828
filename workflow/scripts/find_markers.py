from forewave.job import run
from forewave.waveforms.steps.rank import find_markers

run(find_markers, snakemake)
