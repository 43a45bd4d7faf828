"""What each job of a run will cost, from the sizes of the patients' plans."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import cast

from forewave.c2spnet.entries import GROUPS, entries_of, jobs_of
from forewave.cost import fits
from forewave.cost.amounts import Cost
from forewave.cost.fits import Shape
from forewave.errors import InputError, NotEnoughData
from forewave.methods import Method
from forewave.preprocessing.plan import MIN_SEGMENTS, Protocol, plan_segments
from forewave.presentation.catalogue import items_of
from forewave.run import Run
from forewave.settings import TimelineStudySettings
from forewave.sources import Timeline, open_timeline, source_named
from forewave.splits import SPLITS, held_out_splits

START = Cost(seconds=0.8)
"""Starting any job."""
FLAT_S = {"figure": 2, "page": 10, "score": 5, "clip_baselines": 5, "classify_features": 4}
Step = tuple[str, ...]
"""A rule's name, and then those of the job's split, group or method, if it has any."""


class Costs:
    """`guessed` has the sources whose usual size stood in for headers that are not yet here."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.guessed: set[str] = set()
        self._steps = cache(self._steps_of)

    def of_job(self, rule: str, wildcards: Mapping[str, str]) -> Cost:
        if rule == "encode":
            return START + self._encoder(int(wildcards["m"]))
        work = Cost(FLAT_S.get(rule, 0))
        if "patient" in wildcards:
            study = wildcards.get("study", "c2spnet" if rule == "train_networks" else "waveforms")
            variant = [wildcards[key] for key in ("split", "group") if key in wildcards]
            work = self._steps(study, wildcards["patient"]).get((rule, *variant), work)
            work *= 1 / self._parts((rule, *variant))
        return START + work

    def of_study(self, study: str) -> Cost:
        """All of a study of patients, from nothing."""
        items = items_of(study, self.run.studies[study].traits)
        total = START * (2 * len(items)) + Cost(sum(FLAT_S.values()))
        for patient in self.run.studies[study].patients:
            total += START * 3  # the plan, the check of quality and the export
            for step, work in self._steps(study, patient).items():
                total += work + START * self._parts(step)
        return total

    def caveat(self) -> str:
        """What to add to the estimates so far, with a space before it, or nothing."""
        names = " and ".join(sorted(self.guessed))
        return f" The headers of {names} are not read yet, so usual sizes stand in." * bool(names)

    def download_of(self, study: str, patient: str) -> float:
        """In bytes."""
        return sum(cost.download for cost in self._steps(study, patient).values())

    def _parts(self, step: Step) -> int:
        if step[0] == "train_networks":
            return jobs_of(step[-1], self.run.config)
        return self.run.config["waveforms"]["jobs"] if step[0] == "learn_codebooks" else 1

    def _encoder(self, features: int) -> Cost:
        config = self.run.config
        sets = {"clips": 100, "samples": 4096}
        if config["autoencoder"]["source"] == "simulator":
            sets = dict(config["simulator"]["sets"])  # type: ignore[arg-type]
        clips = Shape(0.8 * 5 * sets["clips"], 1, sets["samples"])
        seconds = fits.encoder_s(clips, features, config["autoencoder"]["training"])
        return Cost(seconds + 2, disk=64 * clips.samples * features)

    def _steps_of(self, study: str, patient: str) -> dict[Step, Cost]:
        planned = self.run.studies[study]
        try:
            timeline = open_timeline(planned.patients[patient])
        except (InputError, NotEnoughData, OSError):  # the job itself will say what is wrong
            usual = source_named(planned.source).usual
            if not (usual and (planned.is_remote or planned.is_indexed)):
                return {}
            self.guessed.add(planned.source)
            timeline = usual.timeline(patient)
        return dict(_Patient(self.run, study, timeline).steps())


class _Patient:
    """`drawn` are the segments that are fitted on, and `recorded` all that a model runs through."""

    def __init__(self, run: Run, study: str, timeline: Timeline) -> None:
        self.run = run
        self.study = run.studies[study]
        self.timeline = timeline
        settings = cast(TimelineStudySettings, self.study.settings)
        self.protocol = protocol = Protocol(**settings["protocol"]).for_timeline(timeline)
        rate_hz = timeline.recordings[0].rate_hz if timeline.is_features else settings["rate_hz"]
        plan = plan_segments(timeline, protocol)
        uncapped = plan
        if protocol.max_interictal_h:
            uncapped = plan_segments(timeline, replace(protocol, max_interictal_h=None))
        recorded = sum(x.duration_s for x in timeline.recordings) / protocol.length_s
        segment = len(timeline.channels), round(protocol.length_s * rate_hz)
        self.drawn = Shape(plan.drawn.sum(), *segment)
        self.planned = Shape(min(len(plan), recorded), *segment)
        self.recorded = Shape(recorded - (len(uncapped) - len(plan)), *segment)
        self.seizures = plan.seizure[plan.seizure >= 0].nunique()

    def steps(self) -> Iterator[tuple[Step, Cost]]:
        if self.drawn.segments < 2 * MIN_SEGMENTS:
            return
        if self.study.is_remote:
            yield ("download_signal",), self._download(self.planned)
            if self.run.config["evaluation"]["splits"]:
                between = max(0, self.recorded.segments - self.planned.segments)
                yield (
                    ("download_in_between",),
                    self._download(self.drawn._replace(segments=between)),
                )
        yield ("clean",), Cost(self._cleaning_s(self.drawn), disk=4 * self.drawn.size)
        for method in self.study.classifiers:
            seconds = sum(self._method_s(method, split) for split in self.study.splits)
            seconds += fits.features_s(method.name, self.drawn)
            yield (f"fit_{method.stem}",), Cost(seconds, disk=1e6)
        if self.study.searched:
            yield from self._waveforms() if self.study.name == "waveforms" else self._networks()
        yield from self._evaluation()

    def _folds(self, split: str) -> list[Shape]:
        """The training segments of each fold."""
        config = self.run.config
        if split == "whole":
            return [self.drawn]
        if split == "paper":
            folds = config["c2spnet"]["folds"] if self.study.name == "c2spnet" else 1
            return [self.drawn.share(1 - 1 / folds if folds > 1 else 0.8)] * folds
        folds = min(self.seizures, config["evaluation"]["max_folds"])
        if SPLITS[split].past_only:
            return [
                self.drawn.share(i / folds) for i in range(1, folds) if not self.timeline.no_clock
            ]
        return [self.drawn.share(1 - 1 / folds)] * folds if folds > 1 else []

    def _method_s(self, method: Method, split: str) -> float:
        return sum(self._fit_s(method, training) for training in self._folds(split))

    def _fit_s(self, method: Method, training: Shape) -> float:
        """As in a held-out fold."""
        config = self.run.config
        if not method.search:
            return fits.classifier_s(method.name, training)
        if method.search == "waveforms":
            settings = config["waveforms"]
            both_s = fits.codebooks_s(training, settings["held_out_search"], settings)
            return both_s / 2  # its two classifiers share the search
        entries = entries_of("held_out", config)
        return sum(fits.network_s(entry, training, config["c2spnet"]) for entry in entries)

    def _waveforms(self) -> Iterator[tuple[Step, Cost]]:
        settings = self.run.config["waveforms"]
        costs = {("measure_covariances",): Cost(20e-9 * self.drawn.size)}
        for split in self.study.splits:
            search = settings["search"] if split == "paper" else settings["held_out_search"]
            seconds = sum(fits.codebooks_s(x, search, settings) for x in self._folds(split))
            costs["learn_codebooks", split] = Cost(seconds, disk=1e6)  # type: ignore[index]
        if settings["jobs"] == 1:
            yield ("search_waveforms",), sum(costs.values(), Cost())
        else:
            yield from costs.items()

    def _networks(self) -> Iterator[tuple[Step, Cost]]:
        config = self.run.config
        for split in self.study.splits:
            for group in {"paper": GROUPS, "whole": ["exported"]}.get(split, ["held_out"]):
                cost = Cost()
                for entry in entries_of(group, config):
                    is_stored = entry.divisor > 1 and entry.matrix in ("float", "binary")
                    stored = 1e6 + 4 * self.drawn.samples**2 / entry.divisor * is_stored
                    for training in self._folds(split):
                        cost += Cost(fits.network_s(entry, training, config["c2spnet"]), 0, stored)
                yield ("train_networks", split, group), cost * (2 if split == "whole" else 1)

    def _evaluation(self) -> Iterator[tuple[Step, Cost]]:
        evaluation = self.run.config["evaluation"]
        methods = list(self.study.methods.values())
        held_out = held_out_splits(self.study.splits)
        for split in set(evaluation["splits"]) - set(held_out):
            others = self.drawn.segments * (len(self.study.patients) - 1)
            pooled = self.drawn._replace(segments=min(others, evaluation["cohort_segments"]))
            seconds = sum(self._fit_s(x, pooled) + fits.features_s(x.name, pooled) for x in methods)
            yield ("other_patients", split), Cost(seconds)
        if not evaluation["splits"]:
            return
        running_s = sum(fits.features_s(method.name, self.recorded) for method in methods)
        # Every fold's model also runs over a sample of the time that it did not hold out.
        sampled = min(1, 60 * self.protocol.length_s / self.protocol.preictal_s)
        passes = sum(1 + sampled * max(len(self._folds(x)) - 1, 0) for x in evaluation["splits"])
        seconds = self._cleaning_s(self.recorded) + running_s * passes
        yield ("stream",), Cost(seconds, disk=1e3 * self.recorded.segments)
        yield (
            ("explore",),
            Cost(1 + 20 * self._cleaning_s(self.drawn._replace(segments=3)), disk=5e5),
        )
        yield ("test_chance",), Cost(0.5 * len(evaluation["splits"]))

    def _original(self, segments: Shape) -> float:
        """The samples that these segments have in the recordings."""
        rate_hz = self.timeline.recordings[0].rate_hz
        return segments.segments * segments.channels * self.protocol.length_s * rate_hz

    def _cleaning_s(self, segments: Shape) -> float:
        seconds = (
            1e-4 if self.timeline.is_features else 3e-3
        ) * segments.segments + 50e-9 * self._original(segments)
        if self.study.basis == "simulated":  # which makes its signal first
            seconds += 7e-4 * segments.segments * self.protocol.length_s
            seconds += 50e-9 * self._original(segments)
        return seconds

    def _download(self, segments: Shape) -> Cost:
        usual = source_named(self.study.source).usual
        n_bytes = self._original(segments) * (usual.sample_bytes if usual else 4)
        return Cost(n_bytes / 200e6, download=n_bytes)
