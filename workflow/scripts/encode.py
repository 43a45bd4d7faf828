from forewave.autoencoder.encoding import encode
from forewave.job import run

run(encode, snakemake)
