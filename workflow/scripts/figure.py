from forewave.job import run
from forewave.presentation.steps import figure

run(figure, snakemake)
