"""A replicate: draw a world, sample it, fit each method, and score it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from simstudy.errors import InputError, counted
from simstudy.evaluation.batches import Batch, Outcome, batch_of, each, fit_each
from simstudy.evaluation.cross_validation import Attempt
from simstudy.evaluation.estimand import Case, Estimand, has_true_family, recorded
from simstudy.evaluation.scoring import Evidence, Scorer
from simstudy.evaluation.trial import Fieldwork, Trial
from simstudy.geostat.arrays import all_finite
from simstudy.methods.protocol import Fitted, Method, Question
from simstudy.simulation.protocol import Source
from simstudy.simulation.streams import Streams

CANNOT_ANSWER = "cannot answer"
"""How the message begins for a method that the cell's question is beyond."""


class Scored(NamedTuple):
    """One method on one replicate."""

    trial: Trial
    fitted: Fitted
    attempt: Attempt
    scores: Mapping[str, float]
    """With the fitted parameters, and the columns of the estimands."""


@dataclass(frozen=True)
class Scenario:
    """The built parts of one cell. It puts one `question` to all of its methods."""

    seed: int
    source: Source
    fieldwork: Fieldwork
    methods: Mapping[str, Method]
    scorer: Scorer
    estimands: Mapping[str, Estimand]
    idle: Mapping[str, str]
    """The cell's settings that have no effect, each with the key that is the cause."""

    def run(self, replicates: Sequence[int], labels: Sequence[str]) -> dict[str, Batch[Scored]]:
        """For each of the methods so labelled, the outcome of each replicate."""
        streams = batch_of(Streams(self.seed, replicate) for replicate in replicates)
        worlds = each(self.source.draw, streams)
        trials = each(self.fieldwork, worlds, streams)
        fits = {label: self._fit(self.methods[label], trials) for label in labels}
        return {label: each(partial(self._score, label), fits[label], trials) for label in labels}

    def trial(self, replicate: int) -> Trial:
        streams = Streams(self.seed, replicate)
        return self.fieldwork(self.source.draw(streams), streams)

    @property
    def question(self) -> Question:
        """What is asked at the targets. Where there are none, any method will do."""
        return Question() if self.fieldwork.targets.size == 0 else self.fieldwork.question

    @property
    def labels(self) -> dict[str, Sequence[str]]:
        """Of the numbers of each estimand."""
        return {name: estimand.labels for name, estimand in self.estimands.items()}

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
        scores = {**attempt.parameters, **self.scorer(evidence)}
        if self.estimands:
            case = Case(trial, self.methods[label], fitted, attempt)
            scores |= recorded(self.estimands, case, self.scorer.interval)
        return Scored(trial, fitted, attempt, scores)

    @cached_property
    def _true_parameters(self) -> dict[str, Mapping[str, float] | None]:
        """For each method: the simulated ones, if it estimates that very model on that scale."""
        process = self.source.true_process
        return {
            label: process.model.parameters()
            if process and has_true_family(method.traits, process)
            else None
            for label, method in self.methods.items()
        }
