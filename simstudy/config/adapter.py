"""Fits a user's own parts, which are plain functions and classes, to the protocols of ours."""

import copy
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from simstudy.errors import InputError, is_machine_fault
from simstudy.evaluation.scoring import check_name
from simstudy.geostat.arrays import Floats, Integers, as_floats
from simstudy.geostat.kriging.prediction import krige_at
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey, check_one_group, survey_at
from simstudy.methods.protocol import Fitted, Targets, Traits
from simstudy.methods.stages.prediction import LEVELS, WEIGHTS, Prediction
from simstudy.methods.stages.steps import Prepared, Step
from simstudy.methods.stages.uncertainty import Predictor, Setting, Uncertainty
from simstudy.simulation.distributions import Distribution
from simstudy.simulation.process import Process
from simstudy.simulation.protocol import SamplingDesign, Source
from simstudy.simulation.streams import Stage, Streams

ARGUMENTS = {"method": 2, "sampling": 2, "distribution": 1, "step": 1, "uncertainty": 3}
"""How many of a function's first parameters are its input. The others are its options."""
_UNDECLARED = Traits(gives_variance=False, takes=frozenset(["covariates", "secondary"]))


def _offering(function: Any, **offers: Callable[[], object]) -> Any:
    """The function, given those of the `offers` that it has a parameter for."""
    wanted = inspect.signature(function).parameters
    return partial(function, **{name: offer() for name, offer in offers.items() if name in wanted})


class UsersMethod:
    """``function(sample, targets)``, or an object with ``fit(sample)`` and ``predict(targets)``."""

    def __init__(self, part: Any) -> None:
        if not (hasattr(part, "fit") or callable(part)):
            raise InputError("a method's class needs fit(sample) and predict(targets)")
        declared = getattr(getattr(part, "func", part), "traits", None)
        self._part, self.traits = part, declared if isinstance(declared, Traits) else _UNDECLARED

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        offers: dict[str, Any] = {"rng": partial(streams, Stage.METHOD), "streams": lambda: streams}
        if hasattr(self._part, "fit"):
            fresh = copy.deepcopy(self._part)  # Nothing carries over to the next replicate.
            returned = _offering(fresh.fit, **offers)(sample)
            fitted = fresh if returned is None else returned
            predictor, parameters = fitted.predict, getattr(fitted, "parameters", {})
        else:
            predictor, parameters = partial(_offering(self._part, **offers), sample), {}

        def predict(targets: Targets) -> Prediction:
            question = {name: getattr(targets.question, name) for name in self.traits.answers}
            return _as_prediction(predictor(targets.sites, **question), len(targets.sites))

        return Fitted(predict, parameters={check_name(k): float(v) for k, v in parameters.items()})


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
class UsersSampling(SamplingDesign):
    """``function(world, rng)``, which returns the sample's rows or a mask."""

    part: Callable[[Survey, Generator], Any]

    def __call__(self, world: Survey, rng: Generator) -> Integers:
        rows = np.asarray(self.part(world, rng))
        if rows.dtype == bool and rows.shape == (len(world),):
            rows = np.flatnonzero(rows)
        listed = rows.ndim == 1 and rows.size and rows.dtype.kind in "iu"
        if not (listed and 0 <= rows.min() <= rows.max() < len(world)):
            raise InputError("a sampling design must return row numbers of the field, or a mask")
        return np.unique(rows).astype(np.intp)


class UsersSource(Source):
    """``function(rng)``, or an object with `draw`. It returns a survey: the whole truth."""

    ignores, algorithm = ("distribution", "dependence", "trend"), "the user's"

    def __init__(self, part: Any, process: Process, extra_sites: Floats | None) -> None:
        part = part.source(process, extra_sites) if hasattr(part, "source") else part
        self._draw = getattr(part, "draw", part)
        try:  # The sampling design is checked against the sites of this first world.
            self.sites = self.draw(Streams(0, 0)).sites
        except Exception as error:
            if is_machine_fault(error):
                raise
            raise InputError(f"{type(error).__name__}: {error}") from None

    def draw(self, streams: Streams) -> Survey:
        answer = _offering(self._draw, rng=partial(streams, Stage.FIELD), streams=lambda: streams)()
        survey = Survey(*answer) if isinstance(answer, tuple) else answer
        if not isinstance(survey, Survey):
            raise InputError("a source must return a Survey, or coordinates and values")
        check_one_group(survey, "draw")
        return survey_at(survey.sites.on_lattice(), survey.values)


@dataclass(frozen=True)
class UsersDistribution(Distribution):
    """``function(gaussian)``, which turns the Gaussian field into values."""

    part: Callable[..., Any] = field(kw_only=True)
    scale: ClassVar[str | None] = None

    def values(self, gaussian: Floats, streams: Streams) -> Floats:
        function = _offering(self.part, rng=partial(streams, Stage.COUNTS))
        rows = [as_floats(function(row), "the values") for row in np.atleast_2d(gaussian)]
        if any(row.shape != gaussian.shape[-1:] for row in rows):
            raise InputError("a distribution must return one value for each of the field's")
        return np.reshape(rows, gaussian.shape)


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
            answer = _offering(self.part, rng=lambda: rng)(sample, model, targets)
            variance = as_floats(answer, "the variances")
            if variance.shape != (len(targets),) or not (variance >= 0).all():
                raise InputError("an uncertainty must return a variance for each target")
            kriged = krige_at(sample, model, targets, kriging)
            return Prediction(kriged.prediction, variance, None, kriged)

        return predict


ADAPTERS: dict[str, Callable[..., Any]] = {
    "source": UsersSource,
    "distribution": UsersDistribution,
    "sampling": UsersSampling,
    "method": UsersMethod,
    "step": UsersStep,
    "uncertainty": UsersUncertainty,
}
