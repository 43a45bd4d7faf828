"""Times an epoch against a plain float32 PyTorch loop on the same network, batches and thread."""

import time
from copy import deepcopy

import numpy as np
import torch
from timing import row
from torch import nn

from forewave.autoencoder.network import AECDNN
from forewave.c2spnet.estimators import C2SPNet
from forewave.networks.hardware import keep_freed_memory
from forewave.networks.training import Data, Trainer


def plain_epoch(network, adam, x, y, batch_size, order):
    network.train()
    for batch in np.array_split(order, len(order) // batch_size):
        adam.zero_grad()
        network.losses(x[batch], y[batch])[0].backward()
        adam.step()


def as_plain(network):
    """The same weights in PyTorch's own layers and default memory layout, throughout."""
    plain = deepcopy(network)
    for layer in plain.modules():
        if isinstance(layer, nn.Conv2d):
            layer.__class__ = nn.Conv2d
            layer.register_forward_pre_hook(lambda _, inputs: inputs[0].contiguous())
    return plain


def compare(name, estimator, x, n_train, epochs):
    """The first epoch warms both up. Each ends with a validation pass."""
    torch.manual_seed(0)
    network, y = estimator.build(x.shape[1:]), np.arange(len(x)) % 2
    plain, inputs, labels = as_plain(network), torch.tensor(x), torch.tensor(y)
    adam = torch.optim.Adam(plain.parameters(), estimator.learning_rate, eps=estimator.epsilon)
    trainer = Trainer(
        network.to(memory_format=torch.channels_last),
        estimator.learning_rate,
        estimator.batch_size,
        seed=0,
        epsilon=estimator.epsilon,
    )
    training, validation = Data(x[:n_train], y[:n_train]), Data(x[n_train:], y[n_train:])
    ours, theirs = [], []
    for epoch in range(1, epochs + 1):
        random = np.random.default_rng([0, epoch])
        random.integers(2**63)  # as the trainer does, so that the batches are the same
        start = time.process_time()
        plain_epoch(plain, adam, inputs, labels, estimator.batch_size, random.permutation(n_train))
        with torch.no_grad():
            loss = plain.eval().losses(inputs[n_train:], labels[n_train:])[0].item()
        theirs.append(time.process_time() - start)
        trainer.run(training, validation, epoch, False, name)
        ours.append(time.process_time() - start - theirs[-1])
    our_loss = trainer.history[-1]["validation_loss"]
    assert abs(our_loss / loss - 1) < 0.1, (our_loss, loss)
    note = f"validation loss {our_loss:.4g} against {loss:.4g}; {min(ours[1:]):.2f} s for {n_train}"
    return row(name, "plain PyTorch", min(theirs[1:]) / min(ours[1:]), note)


def measure():
    torch.set_num_threads(1)
    keep_freed_memory()  # for both sides, since it is a setting of the process
    random = np.random.default_rng(0)
    windows = random.standard_normal((36, 23, 5120), np.float32)
    clips = 0.5 + 0.2 * np.sin(np.arange(4096) / 30 + random.uniform(0, 7, (176, 1)))
    clips += random.normal(0, 0.06, clips.shape)  # about what the Bonn set leaves unexplained
    rows = []
    for divisor in (2, 16):
        model = C2SPNet(ratio=1 / divisor, reconstruction_weight=1)
        rows.append(compare(f"C²SP-Net epoch, 23 × 5120, r = 1/{divisor}", model, windows, 32, 3))
    model = AECDNN(m=32, batch_size=16)
    return [*rows, compare("AE-CDNN epoch, m = 32", model, clips.astype("f"), 160, 4)]
