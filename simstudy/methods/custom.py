"""A user's own method, step or uncertainty, fitted to the interface of the built-in ones."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Mask, as_floats
from simstudy.geostat.kriging.prediction import krige_at
from simstudy.geostat.sites import Sites
from simstudy.geostat.status import Status
from simstudy.geostat.survey import Survey
from simstudy.methods.stages.prediction import LEVELS, NORMAL_SCORES, Prediction, check_name
from simstudy.methods.stages.steps import Log, Prepared, Step
from simstudy.methods.stages.uncertainty import Predictor, Setting
from simstudy.simulation.custom import with_rng
from simstudy.simulation.streams import Stage, Streams

_COLUMNS = ("prediction", "variance", "lower", "upper")


class CustomMethod:
    """Wraps ``function(sample, targets)``, or an object with `fit` and `predict`.

    The function, or `fit`, gets the replicate's generator if it has a parameter named `rng`.
    """

    def __init__(self, part: Any) -> None:
        self._part, self._in_two_steps = part, hasattr(part, "fit")
        if not (self._in_two_steps or callable(part)):
            raise InputError("a method's class needs fit(sample) and predict(targets)")

    def fit(self, sample: Survey, streams: Streams) -> "FittedCustom":
        rng = partial(streams, Stage.METHOD)
        if not self._in_two_steps:
            return FittedCustom(partial(with_rng(self._part, rng), sample), {})
        # A fresh copy each time, so that nothing carries over from one replicate to the next.
        fresh = copy.deepcopy(self._part)
        returned = with_rng(fresh.fit, rng)(sample)
        fitted = fresh if returned is None else returned
        return FittedCustom(fitted.predict, getattr(fitted, "parameters", {}))


class FittedCustom:
    def __init__(self, predict: Callable[[Sites], Any], parameters: Mapping[str, float]) -> None:
        self._predict, self.status = predict, Status.CONVERGED
        self.parameters: Mapping[str, float] = {
            check_name(k): float(v) for k, v in parameters.items()
        }
        self.flagged: Mask | None = None

    def predict(self, targets: Sites, variance: bool) -> Prediction:
        return as_prediction(self._predict(targets), len(targets))


def as_prediction(answer: Any, size: int) -> Prediction:
    """What a user's code returned: predictions, or a mapping that holds them."""
    named = answer if isinstance(answer, Mapping) else {"prediction": answer}
    columns = {key: as_floats(named[key], key) for key in _COLUMNS if key in named}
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
class CustomStep:
    """Wraps ``function(sample)``, which returns the prepared survey or its values.

    It may return a pair, whose second member is ``undo(values, targets)``: the way back.
    """

    function: Callable[[Survey], Any]
    pointwise: ClassVar[bool] = False

    def apply(self, sample: Survey) -> Prepared:
        answer = self.function(sample)
        prepared, undo = answer if isinstance(answer, tuple) else (answer, None)
        prepared = prepared if isinstance(prepared, Survey) else sample.with_values(prepared)
        return Prepared(prepared, undo and partial(_undone, undo))


def as_steps(parts: tuple[Any, ...]) -> tuple[Step, ...]:
    if sum(isinstance(part, Log) for part in parts) > 1:
        raise InputError("prepare may hold one transform only")
    return tuple(part if hasattr(part, "apply") else CustomStep(part) for part in parts)


def _undone(undo: Callable[[Floats, Sites], Any], inner: Prediction, targets: Sites) -> Prediction:
    """The way back must keep the order of values, and so takes each quantile to a quantile."""

    def back(values: Floats) -> Floats:
        return as_prediction(undo(values, targets), len(targets)).value

    outer = Prediction(back(inner.value))
    if inner.kriged:
        outer.kriged = inner.kriged._replace(prediction=outer.value, mean=back(inner.kriged.mean))
    if inner.variance is not None:
        outer.quantiles = lambda chance: back(inner.quantile(chance))
        squares = [(outer.quantile(level) - outer.value) ** 2 for level in LEVELS]
        outer.variance = np.average(squares, axis=0, weights=np.exp(-(NORMAL_SCORES**2) / 2))
    if inner.fields is not None:
        outer.fields = np.array([back(field) for field in inner.fields])
    return outer


@dataclass(frozen=True)
class CustomUncertainty:
    """Wraps ``function(sample, model, targets)``, which returns the variance at each target."""

    function: Callable[..., Any]

    def predictor(self, setting: Setting) -> Predictor:
        sample, model, kriging, _, rng = setting

        def predict(targets: Sites) -> Prediction:
            answer = with_rng(self.function, lambda: rng)(sample, model, targets)
            variance = as_floats(answer, "the variances")
            if variance.shape != (len(targets),) or not (variance >= 0).all():
                raise InputError("an uncertainty must return a variance for each target")
            kriged = krige_at(sample, model, targets, kriging)
            return Prediction(kriged.prediction, variance, None, kriged)

        return predict
