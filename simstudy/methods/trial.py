"""A method tried on the splits of a survey."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from simstudy.errors import InputError, counted
from simstudy.geostat.arrays import Integers
from simstudy.geostat.sites import Sites
from simstudy.geostat.splits import Plan, Split
from simstudy.geostat.status import Status
from simstudy.geostat.survey import Survey
from simstudy.methods.interface import Fitted, Method, Prediction, concatenate
from simstudy.simulation.streams import Streams


class Attempt(NamedTuple):
    """What a method made of a plan. Over several splits, parameters are averaged."""

    targets: Integers
    prediction: Prediction
    status: Status
    parameters: Mapping[str, float]
    sample: Integers
    fitted: Fitted
    """With `sample`: of the first split."""


class Trial:
    """A survey and a plan, on which rival methods are tried. They share the work on a sample."""

    def __init__(self, survey: Survey, plan: Plan, streams: Streams) -> None:
        self.survey, self.plan, self.streams = survey, plan, streams
        self._kept = list(self._cut(plan.splits)) if isinstance(plan.splits, list) else None

    def _cut(self, splits: Iterable[Split]) -> Iterator[tuple[Split, Survey, Sites]]:
        for split in splits:
            yield split, self.survey.take(split.sample), self.survey.sites.take(split.targets)

    def attempt(self, method: Method, variance: bool) -> Attempt:
        attempt = self._with_one_model(method, variance) if self.plan.one_model else None
        attempt = attempt or self._with_refits(method, variance)
        if not np.isfinite(attempt.prediction.value.sum()):
            missing = int((~np.isfinite(attempt.prediction.value)).sum())
            raise InputError(f"no finite prediction at {counted(missing, 'target')}")
        return attempt

    def _with_one_model(self, method: Method, variance: bool) -> Attempt | None:
        fitted, rows = method.fit(self.survey, self.streams), np.arange(len(self.survey))
        prediction = fitted.leave_one_out(variance)
        return prediction and Attempt(rows, prediction, fitted.status, fitted.parameters, rows, fitted)

    def _with_refits(self, method: Method, variance: bool) -> Attempt:
        first, targets, predictions, statuses, parameters = None, [], [], [], []
        for split, sample, sites in self._kept or self._cut(self.plan.splits):
            fitted = method.fit(sample, self.streams)
            first = first or (split.sample, fitted)
            targets.append(split.targets)
            predictions.append(fitted.predict(sites, variance))
            statuses.append(fitted.status)
            parameters.append(fitted.parameters)
        assert first is not None
        if len(targets) == 1:
            return Attempt(targets[0], predictions[0], statuses[0], parameters[0], *first)
        return Attempt(
            np.concatenate(targets),
            concatenate(predictions),
            max(statuses, key=list(Status).index),
            {name: float(np.mean([p[name] for p in parameters if name in p])) for name in parameters[0]},
            *first,
        )
