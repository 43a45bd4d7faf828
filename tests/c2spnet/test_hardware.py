import logging

import pytest
import torch

from forewave.errors import InputError
from forewave.networks.hardware import announce_device, true_float32


@pytest.fixture
def no_gpu(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    for name in ("CUDA_VISIBLE_DEVICES", "SLURM_JOB_GPUS", "SLURM_STEP_GPUS"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.usefixtures("no_gpu")
@pytest.mark.parametrize("name", ["CUDA_VISIBLE_DEVICES", "SLURM_JOB_GPUS"])
def test_a_job_that_cannot_use_its_gpu_fails(monkeypatch, name):
    monkeypatch.setenv(name, "0")
    with pytest.raises(InputError, match=f"given a GPU by {name}.*Install a PyTorch"):
        announce_device()


@pytest.mark.usefixtures("no_gpu")
@pytest.mark.parametrize("hidden", ["", "-1"])
def test_a_job_without_a_gpu_logs_its_device(monkeypatch, caplog, hidden):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", hidden)
    with caplog.at_level(logging.DEBUG, "forewave"):
        announce_device()
    assert "Device: cpu" in caplog.text


def test_reduced_precision_is_off_for_the_block_alone():
    before = torch.backends.cudnn.conv.fp32_precision
    with true_float32():
        assert torch.backends.cudnn.conv.fp32_precision == "ieee"
    assert torch.backends.cudnn.conv.fp32_precision == before != "ieee"
