"""The one loop in which a method is fitted to each sample of a plan, and predicts its targets.

A study's replicate, the comparison in `analyze` and `simstudy.cross_validate` all go through it.
"""

from collections.abc import Iterable, Mapping
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from simstudy.geostat.arrays import Integers
from simstudy.geostat.sites import Sites
from simstudy.geostat.splits import Plan, Split
from simstudy.geostat.status import Status
from simstudy.geostat.survey import Survey, distinct_rows, survey_at
from simstudy.methods.protocol import Fitted, Method, Question, Targets
from simstudy.methods.stages.prediction import Prediction, concatenate
from simstudy.simulation.streams import Streams


class Fold(NamedTuple):
    """A split, cut out of the survey."""

    split: Split
    sample: Survey
    targets: Targets


class Attempt(NamedTuple):
    """What a method made of a plan. Over several splits, parameters are averaged."""

    prediction: Prediction
    status: Status
    parameters: Mapping[str, float]


class Folds:
    """A survey, split by a plan. Rival methods are tried on the very same samples."""

    def __init__(
        self,
        survey: Survey,
        plan: Plan,
        streams: Streams,
        question: Question = Question(),  # noqa: B008
        variance: bool = True,
    ) -> None:
        self.survey, self.plan, self.streams = survey, plan, streams
        self.question, self._variance = question, variance
        # A few folds are kept, so that methods share the work on a sample, such as its pairs.
        self._kept = list(map(self._cut, islice(plan.splits, 30)))
        self.first = self._kept[0]
        self.sample = survey if plan.one_model else self.first.sample
        """What a method is fitted to at first."""

    @property
    def rows(self) -> Integers:
        """The rows that are predicted, in the order of the predictions."""
        if len(self._kept) == 1:
            return self.first.split.targets
        return np.concatenate([split.targets for split in self.plan.splits])

    def predict(self, method: Method, fitted: Fitted | None = None) -> Attempt:
        """Predict every split's targets. `fitted` is the method as already fitted to `sample`."""
        fitted = fitted or method.fit(self.sample, self.streams)
        if len(self._kept) == 1 and not self.plan.one_model:
            targets = self.first.targets
            prediction = fitted.predict(targets) if len(targets.sites) else Prediction(np.empty(0))
            return Attempt(prediction, fitted.status, fitted.parameters)
        if self.plan.one_model and self.plan.leaves_one_out and fitted.leave_one_out:
            everywhere = Targets(self.survey.sites, self.question, self._variance)
            if at_once := fitted.leave_one_out(everywhere):
                return Attempt(at_once, fitted.status, fitted.parameters)
        if self.plan.one_model and (same := fitted.with_sample):
            parts = [same(fold.sample).predict(fold.targets) for fold in self._folds()]
            return Attempt(concatenate(parts), fitted.status, fitted.parameters)
        attempts = []
        for _, sample, targets in self._folds():
            own = fitted if sample is self.sample else method.fit(sample, self.streams)
            attempts.append(Attempt(own.predict(targets), own.status, own.parameters))
        predictions, statuses, parameters = zip(*attempts, strict=True)
        return Attempt(
            concatenate(predictions),
            max(statuses, key=list(Status).index),
            {k: float(np.mean([own[k] for own in parameters if k in own])) for k in parameters[0]},
        )

    def _folds(self) -> Iterable[Fold]:
        return chain(self._kept, map(self._cut, islice(self.plan.splits, len(self._kept), None)))

    def _cut(self, split: Split) -> Fold:
        survey = self.survey
        sample, sites = distinct_rows(survey, split.sample), survey.sites.take(split.targets)
        if self.plan.hides_companions and survey.companions:
            others = {name: _away_from(sites, own) for name, own in survey.companions.items()}
            sample = survey_at(sample.sites, sample.values, sample.groups, sample.weights, others)
        groups = None if survey.groups is None else survey.groups[split.targets]
        return Fold(split, sample, Targets(sites, self.question, self._variance, groups))


def _away_from(sites: Sites, survey: Survey) -> Survey:
    from simstudy.geostat.neighbors import Neighbors

    twin = Neighbors(sites).nearest(sites.locate(survey.sites).positions, 1, sites.frame.resolution)
    return survey.take(np.flatnonzero(twin[:, 0] < 0))
