"""Measures each line beside its peer, and writes the table into docs/studies/speed.md."""

import argparse
import os

import kmeans
import matching
import networks
import signal_path
import torch
from threadpoolctl import threadpool_limits
from timing import publish

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--bonn", metavar="FOLDER", help="the Bonn sets, for k-means; else 1/f noise")
bonn = parser.parse_args().bonn

rows = kmeans.measure(bonn)
with threadpool_limits(1):
    rows += matching.measure() + signal_path.measure() + networks.measure()

cpu = torch.cpu.get_capabilities()
features = ", ".join(name for name in ("avx2", "avx512_f", "avx512_bf16") if cpu.get(name))
machine = f"{cpu['cpu_name']}, {os.cpu_count()} cores ({features})."
data = f"k-means ran on 4,000 windows of {'the Bonn set' if bonn else '1/f noise'}."
publish("speed", "make benchmark BONN=FOLDER", rows, f"{machine} {data}")
