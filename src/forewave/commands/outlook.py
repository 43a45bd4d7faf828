"""Estimates the power of a study's test against chance, for `forewave inspect`."""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from forewave.config.planned_run import Run
from forewave.config.settings import SplitSettings
from forewave.errors import NotEnoughData
from forewave.sources import Timeline
from forewave.splits import SPLITS, held_out_splits


class Power(NamedTuple):
    """Holds how many seizures a test would compare, and the chance that an AUC of 0.8 passes."""

    seizures_compared: int = 0
    power: float = 0.0


class Outlook(NamedTuple):
    """Holds the power of each patient who can be tested under a `split`, and of all together."""

    split: str
    patients: dict[str, Power]
    cohort: Power

    def of(self, patient: str) -> Power:
        """Return a patient's `Power`, which is zero if the patient cannot be tested."""
        return self.patients.get(patient, Power())

    def sentence(self) -> str:
        """Return in words how many seizures the test would compare, and with what power."""
        if not self.patients:
            return "No patient could be tested against chance."
        n = len(self.patients)
        return (
            f"The test against chance would compare {self.cohort.seizures_compared} seizures of "
            f"{n} patient{'s' * (n > 1)}, under the split {self.split}. Its power for a method "
            f"with an AUC of 0.8 would be {self.cohort.power:.0%}{' for the cohort' * (n > 1)}."
        )


def outlook(run: Run, study: str, timelines: Iterable[Timeline]) -> Outlook:
    """Estimate the power of a study's test against chance, from the patients' times alone."""
    from forewave.evaluation.chance.power import plan_test  # these load SciPy and scikit-learn
    from forewave.evaluation.verdicts import cohort_p, power
    from forewave.splits.people import person_of

    planned = run.studies[study]
    evaluation = run.config["evaluation"]
    if not (splits := held_out_splits(evaluation["splits"])):
        return Outlook("", {}, Power())
    split = planned.splits.get(splits[0], SplitSettings(name=splits[0]))
    protocol = run.config["waveforms" if study == "waveforms" else "c2spnet"]["protocol"]
    tests = {}
    for timeline in timelines:
        with suppress(NotEnoughData):
            tests[timeline.patient] = plan_test(timeline, protocol, split, run.config["seed"])
    if not tests:
        return Outlook(splits[0], {}, Power())

    claims = sum(not method.is_control for method in planned.methods.values())
    patients = {
        name: Power(n, power(p, claims * len(tests))) for name, (n, (p, _)) in tests.items()
    }
    seizures = np.array([n for n, _ in tests.values()])
    people = [person_of(name, evaluation["same_person"]) for name in tests]
    z = np.array([draws[1] for _, draws in tests.values()])
    together = power(cohort_p(z, seizures, people, SPLITS[splits[0]]), claims)
    return Outlook(splits[0], patients, Power(int(seizures.sum()), together))
