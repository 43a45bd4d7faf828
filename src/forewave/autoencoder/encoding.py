"""Holds the job that trains one encoder and stores its features."""

from pathlib import Path

import numpy as np

from forewave.autoencoder.network import AECDNN
from forewave.autoencoder.task import ClipTask, Encoded
from forewave.config.settings import ClipTaskSettings, EncoderTraining
from forewave.errors import InputError
from forewave.networks.hardware import announce_device, keep_freed_memory
from forewave.networks.training import Diverged
from forewave.storage.atomic_files import File

ENCODER_SHARE = 0.8


def encode(
    clips: File,
    model: File,
    features: File,
    task: ClipTaskSettings,
    m: int,
    fold: int | None,
    training: EncoderTraining,
) -> None:
    """Train an autoencoder with `m` features, and store it and the features of all clips.

    It trains on one `fold`'s training clips or, if that is None, on a random 80% of all, as the
    paper does.
    """
    announce_device()
    keep_freed_memory()
    data = ClipTask(clips, **task)
    validation = None
    if fold is not None:
        rows = data.folds[fold].train
    else:
        rows = np.random.default_rng(task["seed"]).permutation(data.rows)
        seen = round(ENCODER_SHARE * len(rows))
        if training["keep_best"]:
            rows = rows[:seen]
        else:  # the other clips only draw the validation curve, which chooses nothing
            validation = np.arange(seen, len(rows))
    encoder = AECDNN(m=m, random_state=task["seed"], **training)
    try:
        encoder.fit(data.signals[rows], None, validation, Path(model).with_suffix(".checkpoint"))
    except Diverged as error:
        raise InputError(
            f"At m = {m}, {error}. Lower `autoencoder.training.learning_rate`."
        ) from None
    encoder.save(model)
    encoded = encoder.transform(data.signals)
    Encoded(
        features=encoded,
        dead=np.ptp(encoded[data.rows], axis=0) == 0,
        m=m,
        fold=fold,
        epoch=encoder.epoch_,
        validation_loss=encoder.history_.validation_loss[encoder.epoch_ - 1],
    ).save(features)
