"""Forewave touches a few private parts of Snakemake and Numba. These tests fail if they change."""

import inspect
from types import SimpleNamespace

import numpy as np
import pytest
import snakemake.api  # noqa: F401 (its other modules cannot be imported first)
from snakemake.dag import DAG
from snakemake.scheduling.job_scheduler import JobScheduler

from forewave.runtime.scheduler import keep_one_timer


def test_snakemakes_scheduler_still_sets_the_timer_that_is_wrapped():
    cure = "Snakemake has renamed its timer. Mend or remove runtime/scheduler.py."
    assert "self._schedule_reevalutation(" in inspect.getsource(JobScheduler.schedule), cure
    assert len(inspect.signature(JobScheduler._schedule_reevalutation).parameters) == 2, cure


def test_only_one_timer_is_pending():
    delays_s = []
    scheduler = SimpleNamespace(_schedule_reevalutation=delays_s.append)
    keep_one_timer(scheduler)
    for delay_s in (0, 60, 60, 60):
        scheduler._schedule_reevalutation(delay_s)
    assert delays_s == [0, 60]


def test_snakemake_still_redoes_the_files_that_are_added_to_its_forced_ones():
    cure = "Snakemake forces files in another way. Mend `renew_if_outdated` in common.smk."
    assert "self.forcefiles = set()" in inspect.getsource(DAG.__init__), cure
    assert "self.forcefiles" in inspect.getsource(DAG.update_needrun), cure


def test_numba_still_names_the_processor_and_takes_the_kernels_options():
    cure = "Numba's private options or cache have changed. Mend waveforms/_compile.py."
    try:
        from forewave.waveforms._compile import TARGET, kernel

        def double(x):
            x[0] *= 2

        compiled = kernel(double)
        compiled(x := np.ones(1))
        cached_as = compiled._cache._impl.filename_base
    except Exception as error:
        pytest.fail(f"{cure} {error!r}")
    assert x[0] == 2, cure
    assert TARGET.count(",") >= 2, cure
    assert double.__qualname__.rpartition("_")[2] in cached_as, cure
