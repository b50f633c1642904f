"""A method tried on the splits of a survey."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from simstudy.errors import InputError, counted
from simstudy.geostat.arrays import Integers, Mask
from simstudy.geostat.compiled import all_finite
from simstudy.geostat.sites import Sites
from simstudy.geostat.splits import Plan, Split
from simstudy.geostat.status import Status
from simstudy.geostat.survey import Survey, distinct_rows
from simstudy.methods.kriging import FittedRecipe, LeftOut
from simstudy.methods.stages.prediction import Fitted, Method, Prediction, concatenate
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


Fits = Iterable[tuple[Split, Fitted, Sites]]


class Trial:
    """A survey and a plan, on which rival methods are tried. They share the work on a sample."""

    def __init__(self, survey: Survey, plan: Plan, streams: Streams, spoilt: Mask) -> None:
        self.survey, self.plan, self.streams = survey, plan, streams
        self.spoilt = spoilt
        """The rows that hold outliers. Methods never see it."""
        self._cuts = list(map(self._cut, plan.splits)) if isinstance(plan.splits, list) else None

    def _cut(self, split: Split) -> tuple[Split, Survey, Sites]:
        return (
            split,
            distinct_rows(self.survey, split.sample),
            self.survey.sites.take(split.targets),
        )

    def fit(self, method: Method) -> Fits:
        """The method fitted to each sample. Leaving one out, fits are made as they are needed."""
        if self._cuts is not None:
            return [(s, method.fit(sample, self.streams), sites) for s, sample, sites in self._cuts]
        if self.plan.one_model:
            whole, rows = method.fit(self.survey, self.streams), np.arange(len(self.survey))
            if isinstance(whole, FittedRecipe):
                return [(Split(rows, rows), LeftOut(whole), self.survey.sites)]
        cuts = map(self._cut, self.plan.splits)
        return ((split, method.fit(sample, self.streams), sites) for split, sample, sites in cuts)


def predict(fits: Fits, variance: bool) -> Attempt:
    """Predict each split's targets."""
    parts = (
        Attempt(split.targets, f.predict(sites, variance), f.status, f.parameters, split.sample, f)
        for split, f, sites in fits
    )
    attempt = next(parts)
    if later := [part[:4] for part in parts]:
        targets, predictions, statuses, parameters = zip(attempt[:4], *later, strict=True)
        attempt = attempt._replace(
            targets=np.concatenate(targets),
            prediction=concatenate(predictions),
            status=max(statuses, key=list(Status).index),
            parameters={
                k: float(np.mean([p[k] for p in parameters if k in p])) for k in parameters[0]
            },
        )
    if not all_finite(attempt.prediction.value):
        missing = int((~np.isfinite(attempt.prediction.value)).sum())
        raise InputError(f"no finite prediction at {counted(missing, 'target')}")
    return attempt
