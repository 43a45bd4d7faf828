from functools import partial

from forewave.job import run
from forewave.preprocessing.downloads import download_outline

run(partial(download_outline, transfer=snakemake.config["transfer"]), snakemake)
