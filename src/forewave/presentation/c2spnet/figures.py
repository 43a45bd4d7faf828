"""Draws Figures 6 and 7 of the C²SP-Net paper."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from forewave.c2spnet.comparison import Codecs
from forewave.c2spnet.entries import Entry
from forewave.c2spnet.estimators import C2SPNet
from forewave.c2spnet.fidelity import CODECS, pcc
from forewave.errors import NoPatientLeft
from forewave.methods.cross_validation import fold_file
from forewave.methods.predictions import join_predictions
from forewave.networks.base import Rows
from forewave.preprocessing.segments import Segments
from forewave.presentation.c2spnet import Study
from forewave.presentation.style import GREY, PAGE_IN, VERMILION, new_figure
from forewave.splits import PaperSplit
from forewave.storage import load_each, read_meta
from forewave.storage.atomic_files import File

PAPERS_PATIENTS = ("chb01", "chb07", "chb14")
SECONDS = 4


def reconstructions(
    study: Study, joint: list[File], joint_models: list[File], segments: list[File]
) -> Figure:
    """Draw Figure 6: a training and a test window, as each codec restores them from ratio 1/8.

    Each window is the one that C²SP-Net restores with the median correlation.
    """
    predictions = join_predictions(joint)
    entry = Entry("c2spnet", 8, "float", 1)
    patient, file = next(iter(_first_folds(entry, joint_models, segments).items()))
    data = next(x for x in load_each(Segments, segments) if x.meta["patient"] == patient)
    model = C2SPNet.load(file)
    windows = data.mapped()
    first_fold = predictions[(predictions.patient == patient) & (predictions.fold == 0)]
    tested = data.index.start_s.isin(first_fold.start_s).to_numpy()
    trained, _ = PaperSplit(seed=model.random_state).hold_out(
        data.index[~tested], model.validation_size
    )
    sides = {"Training": np.flatnonzero(~tested)[trained], "Test": np.flatnonzero(tested)}

    codecs = Codecs(model, Rows(windows, np.flatnonzero(~tested)))
    name = data.meta["channels"][0]
    rate_hz = data.meta["rate_hz"]
    time_s = np.arange(min(data.shape[2], SECONDS * rate_hz)) / rate_hz
    figure = new_figure(PAGE_IN, 1.0 + 1.0 * len(CODECS))
    grid = figure.subplots(len(CODECS), 2, sharex=True, sharey="col")
    for column, (side, rows) in zip(grid.T, sides.items(), strict=True):
        original = windows[rows[:: 1 + len(rows) // 64]]
        restored = codecs.restore(original)
        typical = np.argsort(pcc(original, restored[""]))[len(original) // 2]
        shown = (typical, 0, slice(len(time_s)))
        for axes, (codec, title) in zip(column, CODECS.items(), strict=True):
            score = pcc(original, restored[codec])[typical]
            axes.plot(time_s, original[shown], color=GREY, linewidth=0.6, label="Original")
            axes.plot(time_s, restored[codec][shown], color=VERMILION, label="Restored from 1/8")
            heading = f"{patient}: a typical {side.lower()} window\n" * (axes is column[0])
            axes.set_title(f"{heading}{title}, PCC {score:.2f} over all channels")
        column[-1].set_xlabel("Time (s)")
    for axes in grid[:, 0]:
        axes.set_ylabel(f"{name} (µV)")
    figure.legend(handles=grid[0, 0].lines, loc="outside upper center", ncols=2)
    return figure


def matrices(
    study: Study, binary_matrix_models: list[File], joint_models: list[File], segments: list[File]
) -> Figure:
    """Draw Figure 7: the learned binary and float matrices at ratio 1/16, of up to 3 patients."""
    binary = _first_folds(Entry("c2spnet", 16, "binary"), binary_matrix_models, segments)
    floating = _first_folds(Entry("c2spnet", 16, "float", 1), joint_models, segments)
    both = [patient for patient in binary if patient in floating]
    patients = sorted(both, key=lambda patient: patient not in PAPERS_PATIENTS)[:3]

    start = "averages" if study.settings["training"]["start"] == "local" else "noise"
    names = {"binary": "binary, from noise", "float": f"floating-point, from {start}"}
    figure = new_figure(PAGE_IN, 3.3)
    grid = figure.subplots(2, len(patients), sharex=True, sharey=True, squeeze=False)
    for row, (kind, files) in zip(grid, {"binary": binary, "float": floating}.items(), strict=True):
        loaded = [C2SPNet.load(files[patient]).network_.compress for patient in patients]
        gain = loaded[0].gain if kind == "float" else 1
        shown = [compress.matrix().detach().cpu().numpy() * gain for compress in loaded]
        limit = np.percentile(np.abs(shown), 99.5)
        low, high, colours = (0, 1, "gray_r") if kind == "binary" else (-limit, limit, "RdBu_r")
        for axes, patient, matrix in zip(row, patients, shown, strict=True):
            image = axes.imshow(matrix, colours, vmin=low, vmax=high, aspect="auto")
            axes.set_title(f"{patient}: {names[kind]}")
        row[0].set_ylabel("Compressed sample")
        figure.colorbar(image, ax=row, label="Weight", ticks=[0, 1] if kind == "binary" else None)
    for axes in grid[-1]:
        axes.set_xlabel("Original sample")
    return figure


def _first_folds(entry: Entry, folders: list[File], segments: list[File]) -> dict[str, Path]:
    """Return the file of a network's model from the first fold, by patient."""
    found = {}
    for path in segments:
        for folder in map(Path, folders):
            file = fold_file(folder, entry.prefix, 0)
            if folder.is_relative_to(Path(path).parent) and file.exists():
                found[read_meta(path)["patient"]] = file
    if not found:
        raise NoPatientLeft([f"No C²SP-Net could be trained at {entry.setting}."])
    return found
