"""Measures each line beside its peer, and writes the table into docs/performance.md."""

import argparse
import os
import re
from pathlib import Path

import kmeans
import networks
import signal_path
import torch
from threadpoolctl import threadpool_limits

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--bonn", metavar="FOLDER", help="the Bonn sets, for k-means; else 1/f noise")
bonn = parser.parse_args().bonn

rows = kmeans.measure(bonn)
with threadpool_limits(1):
    rows += signal_path.measure() + networks.measure()

cpu = torch.cpu.get_capabilities()
features = ", ".join(name for name in ("avx2", "avx512_f", "avx512_bf16") if cpu.get(name))
lines = [
    f"{cpu['cpu_name']}, {os.cpu_count()} cores ({features}). "
    f"k-means ran on 4,000 windows of {'the Bonn set' if bonn else '1/f noise'}.",
    "",
    *(
        "| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells) + " |"
        for cells in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows))
    ),
]
print(table := "\n".join(lines))
page = Path(__file__).parents[1] / "docs" / "performance.md"
between = re.compile(r"(?<=<!-- make benchmark -->\n).*(?=\n<!-- end -->)", re.S)
page.write_text(between.sub(lambda _: table, page.read_text("utf-8")), "utf-8")
