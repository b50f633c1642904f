"""A user's estimands, and the estimates that a user's method returns."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from simstudy.errors import InputError
from simstudy.evaluation.estimand import Case, Estimand, has_true_family
from simstudy.geostat.survey import Survey
from simstudy.methods.protocol import Question, Traits
from simstudy.methods.stages.estimates import Estimate, Estimates
from simstudy.simulation.protocol import Source

_FIELDS = ("estimate", "standard_error", "lower", "upper")


def as_estimates(given: Any) -> Estimates:
    """From a mapping of labels, each to a number or to some of `_FIELDS`: in order, or by name."""
    given = given() if callable(given) else given
    if not isinstance(given, Mapping):
        raise InputError("estimates must map each label to its estimate")
    return {str(label): _as_estimate(own) for label, own in given.items()}


def _as_estimate(given: Any) -> Estimate:
    if not isinstance(given, Mapping):
        given = dict(zip((*_FIELDS, "more"), np.atleast_1d(given), strict=False))
    if (
        "estimate" not in given
        or set(given) - set(_FIELDS)
        or ("lower" in given) != ("upper" in given)
    ):
        raise InputError(
            "each of the estimates must be a number, or hold estimate and then standard_error, or "
            "lower and upper, or all of them"
        )
    value, error, lower, upper = (float(given.get(key, math.nan)) for key in _FIELDS)
    if error < 0 or lower > upper:
        raise InputError("an estimate has a negative standard error, or lower above upper")
    return Estimate(value, error, bounds=(lambda _: (lower, upper)) if "lower" in given else None)


class UsersEstimand(Estimand):
    """``function(world)`` or ``function(parameters)``, which returns a number or a mapping of them.

    On the true world or parameters it gives the true value, and on a method's map or fitted
    parameters the estimate. With `draws`, a method that simulates gives their mean and spread.
    """

    def __init__(
        self,
        part: Callable[..., Any],
        source: Source,
        question: Question,
        label: str,
        draws: Annotated[int, Ge(0), Le(100_000)] = 0,
    ) -> None:
        self._part, self._source, self._draws, self.labels = part, source, draws, [label]
        self._signal = question.signal
        self._of_parameters = next(iter(inspect.signature(part).parameters), "") == "parameters"
        if self._of_parameters and (draws or source.true_process is None):
            raise InputError("an estimand of the parameters needs a simulated source, and no draws")
        if draws == 1 or (draws and question.signal):
            raise InputError("draws must be at least 2, and of observations rather than the signal")

    def why_not(self, traits: Traits) -> str | None:
        if not self._of_parameters:
            return traits.why_not(Question(signal=self._signal))
        assert self._source.true_process is not None
        if "covariance" in traits.estimands and has_true_family(traits, self._source.true_process):
            return None
        return "it does not fit the simulated family of models on the simulated scale"

    def truth(self, case: Case, estimates: Estimates) -> Mapping[str, float]:
        if process := self._of_parameters and self._source.true_process:
            return self._on(process.model.parameters())
        return self._on(case.trial.population)

    def estimate(self, case: Case) -> Estimates:
        if self._draws and case.method.traits.simulates and case.fitted.simulate:
            population = case.trial.population
            fields = case.fitted.simulate(population.sites, self._draws)
            found = [self._on(population.with_values(field)) for field in fields]
            draws = {label: np.array([own[label] for own in found]) for label in found[0]}
            return {k: Estimate.of_draws(own.mean(), own, "weibull") for k, own in draws.items()}
        if self._of_parameters and not case.fitted.parameters:
            return {}
        seen = dict(case.fitted.parameters) if self._of_parameters else case.completed()
        return {label: Estimate(value) for label, value in self._on(seen).items()}

    def _on(self, subject: Survey | dict[str, float]) -> dict[str, float]:
        answer = self._part(subject)
        named = answer if isinstance(answer, Mapping) else {self.labels[0]: answer}
        return {str(label): float(value) for label, value in named.items()}
