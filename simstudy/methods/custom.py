"""A user's own method, fitted to the interface of the built-in ones."""

import copy
import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from simstudy.errors import InputError
from simstudy.geostat.arrays import Mask, as_floats
from simstudy.geostat.sites import Sites
from simstudy.geostat.status import Status
from simstudy.geostat.survey import Survey
from simstudy.methods.interface import Prediction, check_name
from simstudy.simulation.streams import Stage, Streams


class CustomMethod:
    """Wraps ``function(sample, targets)``, or an object with `fit` and `predict`.

    The function, or `fit`, gets the replicate's generator if it has a parameter named `rng`.
    """

    def __init__(self, part: Any) -> None:
        self._part, self._in_two_steps = part, hasattr(part, "fit")
        if not (self._in_two_steps or callable(part)):
            raise InputError("a method's class needs fit(sample) and predict(targets)")
        first = part.fit if self._in_two_steps else part
        self._random = "rng" in inspect.signature(first).parameters

    def fit(self, sample: Survey, streams: Streams) -> "FittedCustom":
        extra = {"rng": streams(Stage.METHOD)} if self._random else {}
        if not self._in_two_steps:
            return FittedCustom(partial(self._part, sample, **extra), {})
        # A fresh copy each time, so that nothing carries over from one replicate to the next.
        fresh = copy.deepcopy(self._part)
        returned = fresh.fit(sample, **extra)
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
        answer = self._predict(targets)
        named = answer if isinstance(answer, Mapping) else {"prediction": answer}
        columns = [as_floats(named[key], key) for key in ("prediction", "variance") if key in named]
        if "prediction" not in named or any(column.shape != (len(targets),) for column in columns):
            raise InputError(
                f"the method must return one prediction for each of the {len(targets)} targets"
            )
        return Prediction(columns[0], columns[1] if len(columns) > 1 else None)
