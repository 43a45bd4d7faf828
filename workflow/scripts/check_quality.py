from forewave.job import run
from forewave.preprocessing.quality import check_quality

run(check_quality, snakemake)
