from forewave.job import run
from forewave.models.export import export_models

run(export_models, snakemake)
