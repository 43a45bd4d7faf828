import logging
from types import SimpleNamespace

import pytest
from helpers import HOME

from forewave.config.planned_run import Run
from forewave.runtime.cost import watch
from forewave.runtime.cost.amounts import size, span
from forewave.runtime.cost.estimate import Costs


def cost_of(study, user):
    return Costs(Run(user, HOME)).of_study(study)


@pytest.mark.slow
def test_laptop_reaches_c2spnets_tables_for_a_hundredth_even_if_no_training_stops_early():
    every_epoch = {"preset": "laptop", "c2spnet.training.patience": "null"}
    assert (
        cost_of("c2spnet", every_epoch).seconds
        < cost_of("c2spnet", {"preset": "paper"}).seconds / 100
    )
    study = Run({"preset": "laptop"}, HOME).studies["c2spnet"]
    assert (study.basis, study.settings["training"]["epochs"]) == ("reduced", 150)


@pytest.mark.parametrize(
    ("study", "setting", "less", "more", "takes_disk"),
    [
        ("waveforms", "simulator.channels", 2, 20, True),
        ("waveforms", "waveforms.protocol.interictal_segments", 50, 200, True),
        ("waveforms", "waveforms.kmeans.n_init", 1, 5, False),
        ("waveforms", "evaluation.methods", ["band_power"], ["band_power", "wave_bank"], True),
        ("waveforms", "evaluation.splits", ["unseen"], ["unseen", "forward"], True),
        ("waveforms", "evaluation.splits", ["unseen"], ["unseen", "other_patients"], True),
        ("c2spnet", "c2spnet.folds", 2, 4, True),
        ("c2spnet", "c2spnet.training.epochs", 5, 10, False),
    ],
)
def test_more_work_costs_more(study, setting, less, more, takes_disk):
    """workflow/test_waveforms.py compares the disk with what a run really stored."""
    small, large = (cost_of(study, {setting: value}) for value in (less, more))
    assert small.seconds < large.seconds
    assert small.disk < large.disk if takes_disk else small.disk == large.disk
    assert small.download == large.download == 0


def test_progress_counts_work_and_not_jobs(monkeypatch, caplog):
    def job(jobid, rule, **wildcards):
        return SimpleNamespace(
            jobid=jobid, rule=SimpleNamespace(name=rule, norun=False), wildcards_dict=wildcards
        )

    training = job(2, "train_networks", patient="chb01", split="paper", group="joint", part="0")
    dag = SimpleNamespace(needrun_jobs=lambda: [job(1, "table"), training, job(3, "table")])
    monkeypatch.setattr(watch, "EVERY_S", 0)
    handler = watch.Watch(
        Run({"preset": "laptop"}, HOME), SimpleNamespace(dag=dag), logging.getLogger("t")
    )
    with caplog.at_level(logging.INFO, "t"):
        for event, job_id in [("run_info", 0), ("job_finished", 1), ("job_finished", 2)]:
            handler.emit(logging.makeLogRecord({"event": event, "job_id": job_id}))
    estimate, first, second = caplog.messages
    assert estimate.startswith("Estimated cost on this machine")
    assert "usual sizes stand in" in estimate
    assert first == "0% of the work is done."
    assert second == "99% of the work is done, about 0 s left."


def test_amounts_are_rounded_to_what_an_estimate_can_know():
    assert [size(1.234e6), size(4.56e11), size(2e12)] == ["1.2 MB", "460 GB", "2 TB"]
    assert [span(59), span(3000), span(90_000)] == ["59 s", "50 min", "25 h"]
