from forewave.job import run
from forewave.page.build import page

run(page, snakemake)
