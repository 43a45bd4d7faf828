from functools import partial

from forewave.job import run
from forewave.preprocessing.downloads import download_bonn

run(partial(download_bonn, transfer=snakemake.config["transfer"]), snakemake)
