"""What every estimand offers: its true value in a trial, and a method's estimate of it.

Register a subclass, and the keyword arguments of its constructor are config keys. It may also ask
for the cell's `process`, `source`, `sampling`, `targets` and `lags`, and for its `label`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from simstudy.errors import InputError, warn
from simstudy.evaluation.cross_validation import Attempt
from simstudy.evaluation.trial import Trial
from simstudy.geostat.models import Structure
from simstudy.geostat.splits import others
from simstudy.geostat.survey import Survey
from simstudy.methods.protocol import Fitted, Method, Question, Targets, Traits
from simstudy.methods.stages.estimates import Estimate, Estimates
from simstudy.performance.estimates import VARIABLES, column_name
from simstudy.simulation.process import Process


class Case(NamedTuple):
    """One method on one trial."""

    trial: Trial
    method: Method
    fitted: Fitted
    attempt: Attempt

    def completed(self) -> Survey:
        """The population as the method maps it: its sample's values, and predictions elsewhere."""
        trial, population = self.trial, self.trial.population
        values, question = np.empty(len(population)), Question(signal=trial.question.signal)
        values[trial.sampled] = trial.sample.values
        unseen = others(len(values), np.arange(len(values))[trial.sampled])
        if len(rows := np.arange(len(values)) if question.signal else unseen):
            targets = Targets(population.sites.take(rows), question, variance=False)
            values[rows] = self.fitted.predict(targets).value
        return population.with_values(values)


class Estimand(ABC):
    labels: Sequence[str]
    """Of its numbers, as far as they are known before a replicate has run."""
    uses: ClassVar[tuple[str, ...]] = ()
    """The sections of the study that it takes."""

    def why_not(self, traits: Traits) -> str | None:
        """Why a method cannot estimate it, unless it can."""
        return None

    @abstractmethod
    def truth(self, case: Case, estimates: Estimates) -> Mapping[str, float]: ...

    @abstractmethod
    def estimate(self, case: Case) -> Estimates: ...


class OfProcess(Estimand):
    """One that describes the simulated Gaussian field, which a method must model on its scale."""

    name: ClassVar[str]
    """As a method's traits list it."""
    process: Process

    def why_not(self, traits: Traits) -> str | None:
        if self.name not in traits.estimands:
            return f"it has no estimator of the {self.name}"
        if traits.scale is None or traits.scale != self.process.distribution.scale:
            return "it works on another scale than the simulated field"
        return None


def has_true_family(traits: Traits, process: Process) -> bool:
    """Whether a method's parameters are those of the simulated model, on the simulated scale."""

    def shapes(terms: Sequence[Structure]) -> list[object]:
        return [(type(s), getattr(s, "smoothness", 0), getattr(s, "function", 0)) for s in terms]

    true = process.model.structures
    same = shapes(true if traits.families is None else traits.families) == shapes(true)
    return same and traits.scale is not None and traits.scale == process.distribution.scale


def recorded(estimands: Mapping[str, Estimand], case: Case, level: float) -> dict[str, float]:
    """Each number's true value, estimate, standard error and interval, by column name."""
    columns: dict[str, float] = {}
    supplied = case.fitted.estimates()
    for name, estimand in estimands.items():
        estimates = supplied
        if not estimand.why_not(case.method.traits) and set(estimand.labels) - supplied.keys():
            try:
                estimates = {**estimand.estimate(case), **supplied}
            except InputError as error:  # The predictions and the other estimates still count.
                warn(f"no estimate of {name}: {error}")
        for label, true in estimand.truth(case, estimates).items():
            own = estimates.get(label, Estimate(math.nan))
            numbers = (own.value, own.standard_error, *own.interval(level), true)
            columns |= {column_name(v, label): x for v, x in zip(VARIABLES, numbers, strict=True)}
    return columns
