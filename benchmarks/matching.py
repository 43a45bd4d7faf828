"""The wave bank's features, beside the same through PyTorch."""

import numpy as np
import torch
from timing import row, seconds
from torch.nn import functional

from forewave.waveforms import WaveBank


def through_torch(X, scale):
    """A segment at a time, which keeps the correlations in the cache and is PyTorch's fastest."""
    taps = torch.tensor(scale.taps)[None, None]
    waveforms = torch.tensor(scale.waveforms)[:, None]
    features = []
    for segment in torch.tensor(X):
        sources = functional.conv1d(segment[:, None], taps, stride=scale.step)
        r = functional.conv1d(sources, waveforms)
        log_power = r.square().mean(dim=2).log()
        squares = functional.max_pool1d(r, 2 * waveforms.shape[2], ceil_mode=True).relu().square()
        best, winner = r.max(dim=1)
        wins = torch.zeros_like(log_power).scatter_add(1, winner, best.relu())
        pools = [
            log_power,
            squares.mean(dim=2).log() - log_power,
            (wins / wins.sum(dim=1, keepdim=True)).sqrt(),
            squares.pow(4).mean(dim=2).log() / 4 - log_power,
        ]
        features.append(torch.stack(pools, dim=-1))
    return torch.stack(features).numpy()


def measure():
    torch.set_num_threads(1)
    rows = []
    for channels, length_s, n in [(96, 60, 2), (16, 5, 100)]:
        X = np.random.default_rng(0).standard_normal((n, channels, 512 * length_s), np.float32)
        scales = WaveBank(512, 0).fit(X[:4], np.arange(len(X[:4])) % 2).scales_
        our_s, ours = seconds(lambda X=X, scales=scales: [s.features(X) for s in scales])
        their_s, theirs = seconds(lambda X=X, scales=scales: [through_torch(X, s) for s in scales])
        error = max(np.abs(a - b).max() for a, b in zip(ours, theirs, strict=True))
        check = (
            f"features differ by {error:.0e} at most; {n * length_s / our_s:,.0f} times real time"
        )
        work = f"Wave bank features, {channels} channels × {length_s} s"
        rows.append(row(work, "PyTorch's conv1d", their_s / our_s, check))
    return rows
