"""C²SP-Net's reconstruction beside plain codecs, and the sizes that its paper leaves open.

python benchmarks/reconstruction.py DATA [codecs] [sizes]

DATA holds the folders dog-ieeg and siena-clips. Training is the `detection` preset's.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from real_patients import cleaned
from timing import publish

from forewave.c2spnet.entries import DIVISORS, GROUPS
from forewave.c2spnet.fidelity import CODECS, column
from forewave.config.loading import load_config
from forewave.home import HOME
from forewave.methods.network_search import train_networks
from forewave.metrics import mcc
from forewave.storage import load_frame

COMMAND = "make benchmark-reconstruction DATA=FOLDER"
DATA = Path(sys.argv[1])
SETS = {"dog-ieeg": None, "siena-clips": None}
PRESET = load_config({"preset": "detection", "recordings": str(DATA)}, HOME)["c2spnet"]
PUBLISHED = {"shortcut": False, "slow_matrix": False}


def held_out(segments, entries, folds, seed=0, **training):
    """The predictions for the first of the paper's three folds, or for all three."""
    split = {"name": "paper", "seed": seed, "n_splits": 3}
    with tempfile.TemporaryDirectory() as scratch:
        outputs = [Path(scratch, name) for name in ("models", "s.parquet", "p.parquet")]
        settings = PRESET["search"], PRESET["training"] | training
        train_networks(segments, *outputs, entries, (0, 3 // folds), split, *settings, seed)
        return load_frame(outputs[-1])[0]


def codecs():
    columns = {column("pcc", codec): title for codec, title in CODECS.items()}
    frames = []
    for folder, _, segments in cleaned(DATA, "c2spnet", SETS):
        folds = 3 if folder == "dog-ieeg" else 1
        frames.append(held_out(segments, GROUPS["joint"], folds, seed=1).assign(folder=folder))
    patients = pd.concat(frames).groupby(["folder", "ratio", "patient"])[list(columns)].mean()
    print(patients.round(3).to_string())
    rows = []
    for folder in SETS:
        for ratio in (f"1/{divisor}" for divisor in DIVISORS):
            scores = patients.loc[folder, ratio]
            row = {"Data": folder, "Ratio": ratio}
            row |= {title: f"{scores[name].mean():.3f}" for name, title in columns.items()}
            lead = scores.pcc - scores.pcc_block_means
            rows.append(row | {"Least lead over block means": f"{lead.min():+.3f}"})
    publish("reconstruction", COMMAND, rows)


def sizes():
    variants = {
        "Kernels 8 and 4": {},
        "Kernels 7 and 3": {"stem_kernel": 7, "block_kernel": 3},
        "Kernels 8 and 4, without `slow_matrix`": {"slow_matrix": False},
    }
    scores = []
    for _, _, segments in cleaned(DATA, "c2spnet", SETS):
        entry = [["c2spnet", 16, "float", 0]]
        runs = (held_out(segments, entry, 3, **variant) for variant in variants.values())
        scores.append([mcc(run.label, run.prediction) for run in runs])
    scores = pd.DataFrame(scores, columns=list(variants))
    errors = scores.sub(scores.iloc[:, 0], axis=0).sem()
    rows = [
        {
            "Variant": name,
            "Measure": "MCC at 1/16, 15 patients",
            "Value": f"{scores[name].mean():.2f}",
        }
        for name in variants
    ]
    for row in rows[1:]:
        row["Value"] += f" ± {errors[row['Variant']]:.2f}"
    for _, _, segments in cleaned(DATA, "c2spnet", {"dog-ieeg": None}):
        for width in (32, 16):
            run = held_out(segments, [["c2spnet", 4, "float", 1]], 1, width=width, **PUBLISHED)
            variant = f"The published reconstructor, width {width}"
            measure = "PCC at 1/4, the dog"
            rows.append({"Variant": variant, "Measure": measure, "Value": f"{run.pcc.mean():.2f}"})
    publish("c2spnet-sizes", COMMAND, rows)


for part in sys.argv[2:] or ["codecs", "sizes"]:
    {"codecs": codecs, "sizes": sizes}[part]()
