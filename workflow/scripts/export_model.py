from forewave.job import run
from forewave.models.export import export_model

run(export_model, snakemake)
