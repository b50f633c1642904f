"""A replicate: draw a world, sample it, fit each method, and score it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from simstudy.errors import InputError, counted
from simstudy.evaluation.batches import Batch, Outcome, batch_of, each, fit_each
from simstudy.evaluation.cross_validation import Attempt
from simstudy.evaluation.scoring import Evidence, Scorer
from simstudy.evaluation.trial import Trial, with_targets
from simstudy.geostat.arrays import all_finite
from simstudy.geostat.models import Structure
from simstudy.geostat.splits import Plan
from simstudy.geostat.survey import Survey
from simstudy.methods.protocol import Fitted, Method, Question
from simstudy.simulation.contamination import Contamination
from simstudy.simulation.protocol import SamplingDesign, Source
from simstudy.simulation.streams import Stage, Streams

CANNOT_ANSWER = "cannot answer"
"""How the message begins for a method that the cell's question is beyond."""


class Scored(NamedTuple):
    """One method on one replicate."""

    trial: Trial
    fitted: Fitted
    attempt: Attempt
    scores: Mapping[str, float]
    """With the fitted parameters."""


@dataclass(frozen=True)
class Scenario:
    """The built parts of one cell. It puts one `question` to all of its methods."""

    seed: int
    source: Source
    contamination: Contamination
    sampling: SamplingDesign
    targets: int | None
    question: Question
    methods: Mapping[str, Method]
    scorer: Scorer
    idle: Mapping[str, str]
    """The cell's settings that have no effect, each with the key that is the cause."""

    def run(self, replicates: Sequence[int], labels: Sequence[str]) -> dict[str, Batch[Scored]]:
        """For each of the methods so labelled, the outcome of each replicate."""
        streams = batch_of(Streams(self.seed, replicate) for replicate in replicates)
        worlds = each(self.source.draw, streams)
        trials = each(self.sample, worlds, streams)
        fits = {label: self._fit(self.methods[label], trials) for label in labels}
        return {label: each(partial(self._score, label), fits[label], trials) for label in labels}

    def trial(self, replicate: int) -> Trial:
        streams = Streams(self.seed, replicate)
        return self.sample(self.source.draw(streams), streams)

    def sample(self, world: Survey, streams: Streams) -> Trial:
        observed, spoilt = self.contamination.apply(world, streams)
        plan = self.sampling(observed, streams(Stage.SAMPLE))
        if not isinstance(plan, Plan):
            plan = with_targets(plan, len(world), self.targets, streams)
        variance = self.scorer.needs_variance
        return Trial(world, observed, spoilt, plan, streams, self.question, variance)

    def _fit(self, method: Method, trials: Batch[Trial]) -> Batch[Fitted]:
        if reason := method.traits.why_not(self.question):
            return [Outcome(None, f"{CANNOT_ANSWER}: {reason}")] * len(trials)
        return fit_each(method, trials)

    def _score(self, label: str, fitted: Fitted, trial: Trial) -> Scored:
        attempt = trial.predict(self.methods[label], fitted)
        if not all_finite(attempt.prediction.value):
            missing = int((~np.isfinite(attempt.prediction.value)).sum())
            raise InputError(f"no finite prediction at {counted(missing, 'target')}")
        evidence = Evidence(attempt, fitted, trial, self.scorer, self._true_parameters[label])
        return Scored(trial, fitted, attempt, {**attempt.parameters, **self.scorer(evidence)})

    @cached_property
    def _true_parameters(self) -> dict[str, Mapping[str, float] | None]:
        """For each method: the simulated ones, if it estimates that very model on that scale."""
        process, found = self.source.true_process, dict.fromkeys(self.methods)
        for label, method in self.methods.items() if process else ():
            assert process is not None
            own, true = method.traits, process.model.structures
            same = _shapes(own.families or true) == _shapes(true)
            if same and own.scale and own.scale == process.distribution.scale:
                found[label] = process.model.parameters()
        return found


def _shapes(structures: Sequence[Structure]) -> list[object]:
    return [(type(s), getattr(s, "smoothness", 0), getattr(s, "function", 0)) for s in structures]
