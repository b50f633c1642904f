"""A user's methods, and the steps and uncertainties of kriging."""

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from simstudy.config.adapters.estimands import as_estimates
from simstudy.config.adapters.offers import offering
from simstudy.errors import InputError
from simstudy.evaluation.scoring import check_name
from simstudy.geostat.arrays import Floats, as_floats
from simstudy.geostat.kriging.prediction import krige_at
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.methods.protocol import Fitted, Question, Targets, Traits
from simstudy.methods.stages.estimates import Estimate, Estimates
from simstudy.methods.stages.prediction import LEVELS, WEIGHTS, Prediction
from simstudy.methods.stages.steps import Prepared, Step
from simstudy.methods.stages.uncertainty import Predictor, Setting, Uncertainty
from simstudy.simulation.streams import Stage, Streams

_UNDECLARED = Traits(gives_variance=False, takes=frozenset(["covariates", "secondary"]))
_MAY_ESTIMATE = frozenset(["coefficients", "covariance", "variogram"])


class UsersMethod:
    """``function(sample, targets)``, or an object with ``fit(sample)`` and ``predict(targets)``.

    One that declares nothing is taken at its word: what it returns is scored against the signal if
    the study asks for that, and it may return estimates of anything.
    """

    def __init__(self, part: Any) -> None:
        if not (hasattr(part, "fit") or callable(part)):
            raise InputError("a method's class needs fit(sample) and predict(targets)")
        declared = getattr(getattr(part, "func", part), "traits", None)
        own = declared if isinstance(declared, Traits) else None
        self._part, self._asked = part, own.answers if own else frozenset()
        self.traits = own or replace(_UNDECLARED, answers=frozenset(["signal"]))
        self.traits = replace(self.traits, estimands=self.traits.estimands or _MAY_ESTIMATE)

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        offers: dict[str, Any] = {"rng": partial(streams, Stage.METHOD), "streams": lambda: streams}
        fitted: Any = None
        if hasattr(self._part, "fit"):
            fresh = copy.deepcopy(self._part)  # Nothing carries over to the next replicate.
            returned = offering(fresh.fit, **offers)(sample)
            fitted = fresh if returned is None else returned
        predictor = partial(offering(self._part, **offers), sample) if fitted is None else None
        answers: list[Any] = []

        def predict(targets: Targets) -> Prediction:
            question = {name: getattr(targets.question, name) for name in self._asked}
            answers[:] = [(predictor or fitted.predict)(targets.sites, **question)]
            return _as_prediction(answers[0], len(targets.sites))

        def estimates() -> Estimates:
            """A function returns them beside its predictions, so it needs some targets."""
            if predictor is None:
                return as_estimates(getattr(fitted, "estimates", {}))
            question = {name: getattr(Question(), name) for name in self._asked}
            answer = answers[0] if answers else predictor(sample.sites, **question)
            return as_estimates(answer.get("estimates", {}) if isinstance(answer, Mapping) else {})

        parameters = {check_name(k): float(v) for k, v in getattr(fitted, "parameters", {}).items()}
        return Fitted(predict, parameters=parameters, estimators=_NoEstimators, estimates=estimates)


class _NoEstimators:
    """A user's estimates come finished, so the estimands find nothing more to work out."""

    coefficients = covariance = dict
    variogram = staticmethod(lambda lags: (np.empty(0),) * 3)
    population_mean = staticmethod(lambda population: Estimate(math.nan))


def _as_prediction(answer: Any, size: int) -> Prediction:
    """From predictions, or a mapping that holds them."""
    named = answer if isinstance(answer, Mapping) else {"prediction": answer}
    keys = [key for key in ("prediction", "variance", "lower", "upper") if key in named]
    columns = {key: as_floats(named[key], key) for key in keys}
    if "prediction" not in columns or any(own.shape != (size,) for own in columns.values()):
        raise InputError(f"the method must return one prediction for each of the {size} targets")
    prediction = Prediction(columns["prediction"], columns.get("variance"))
    if ("lower" in columns) != ("upper" in columns):
        raise InputError("the method must return both lower and upper, or neither")
    if "lower" in columns:
        if (columns["lower"] > columns["upper"]).any():
            raise InputError("the method returned a lower end above the upper one")
        level = getattr(answer, "attrs", {}).get("level")
        prediction.bounds = columns["lower"], columns["upper"], level
    return prediction


@dataclass(frozen=True)
class UsersStep(Step):
    """``function(sample)``, which returns the prepared survey or its values.

    It may return a pair, whose second member is ``undo(values, targets)``: the way back.
    """

    part: Callable[[Survey], Any]

    @property
    def scale(self) -> None:
        return None

    def apply(self, sample: Survey) -> Prepared:
        answer = self.part(sample)
        prepared, undo = answer if isinstance(answer, tuple) else (answer, None)
        prepared = prepared if isinstance(prepared, Survey) else sample.with_values(prepared)
        return Prepared(prepared, partial(_undone, undo)) if undo else Prepared(prepared)


def _undone(undo: Callable[[Floats, Sites], Any], inner: Prediction, targets: Sites) -> Prediction:
    """The way back must keep the order of values, and so takes each quantile to a quantile."""

    def back(values: Floats) -> Floats:
        return _as_prediction(undo(values, targets), len(targets)).value

    outer = Prediction(back(inner.value))
    if inner.kriged:
        outer.kriged = inner.kriged._replace(prediction=outer.value, mean=back(inner.kriged.mean))
    if inner.variance is not None:
        outer.quantiles = lambda chance: back(inner.quantile(chance))
        squares = [(outer.quantile(level) - outer.value) ** 2 for level in LEVELS]
        outer.variance = np.average(squares, axis=0, weights=WEIGHTS)
    if inner.fields is not None:
        outer.fields = np.array([back(field) for field in inner.fields])
    return outer


@dataclass(frozen=True)
class UsersUncertainty(Uncertainty):
    """``function(sample, model, targets)``, which returns the variance at each target."""

    part: Callable[..., Any]

    def predictor(self, setting: Setting) -> Predictor:
        sample, model, kriging, _, rng = setting

        def predict(targets: Sites) -> Prediction:
            answer = offering(self.part, rng=lambda: rng)(sample, model, targets)
            variance = as_floats(answer, "the variances")
            if variance.shape != (len(targets),) or not (variance >= 0).all():
                raise InputError("an uncertainty must return a variance for each target")
            kriged = krige_at(sample, model, targets, kriging)
            return Prediction(kriged.prediction, variance, None, kriged)

        return predict
