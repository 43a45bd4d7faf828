from functools import partial

from forewave.job import run
from forewave.preprocessing.downloads import download_headers

run(partial(download_headers, transfer=snakemake.config["transfer"]), snakemake)
