from functools import partial

from forewave.job import run
from forewave.preprocessing.downloads import download_signal

run(partial(download_signal, transfer=snakemake.config["transfer"]), snakemake)
