"""A method on a survey with groups, such as dates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simstudy.dates import read_times
from simstudy.errors import InputError, unknown
from simstudy.geostat.arrays import Floats
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey, survey_at
from simstudy.methods.protocol import Fitted, Method, Targets, Traits
from simstudy.methods.stages.prediction import Prediction, concatenate
from simstudy.simulation.streams import Streams


def fit_by_group(method: Method, survey: Survey, streams: Streams) -> dict[Any, Fitted]:
    """A fit for each group's label. Where it can, one model is pooled over all the groups."""
    if survey.groups is None:
        return {None: method.fit(survey, streams)}
    if "times" in method.traits.needs:
        times = read_times(survey.groups).values
        timed = survey_at(_at_time(replace(survey.sites, covariates={}), times), survey.values)
        whole = method.fit(timed, streams)
        return {label: at_time(whole, times[rows[0]]) for label, rows in survey.group_rows()}
    groups = {label: survey.ungrouped(rows) for label, rows in survey.group_rows()}
    if method.traits.pools_groups and (with_sample := method.fit(survey, streams).with_sample):
        return {label: with_sample(group) for label, group in groups.items()}
    return {label: method.fit(group, streams) for label, group in groups.items()}


def at_time(fitted: Fitted, time: float) -> Fitted:
    """A space-time fit that predicts for one time."""

    def predict(targets: Targets) -> Prediction:
        return fitted.predict(replace(targets, sites=_at_time(targets.sites, time)))

    return replace(fitted, predict=predict)


def _at_time(sites: Sites, times: Floats | float) -> Sites:
    """Sites that have a time keep it, so that a fit for one time can be set to another."""
    column = np.broadcast_to(times, len(sites))
    return replace(sites, covariates={"time": column, **sites.covariates})


@dataclass(frozen=True)
class InGroups:
    """The method, predicting each target by the fit for the target's own group."""

    method: Method

    @property
    def traits(self) -> Traits:
        return self.method.traits

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        fits = fit_by_group(self.method, sample, streams)
        if sample.groups is None:
            return fits[None]

        def predict(targets: Targets) -> Prediction:
            if targets.groups is None:
                raise InputError("the survey has groups, so the targets must be a Survey with them")
            labels, member = np.unique(targets.groups, return_inverse=True)
            parts = []
            for number, label in enumerate(labels.tolist()):
                if label not in fits:
                    raise unknown("group", label, fits)
                sites = targets.sites.take(np.flatnonzero(member == number))
                parts.append(fits[label].predict(replace(targets, sites=sites)))
            return concatenate(parts, member.argsort(kind="stable").argsort())

        first = next(iter(fits.values()))
        return Fitted(predict, first.status, first.parameters, details=first.details)
