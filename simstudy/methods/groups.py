"""A method on a survey with groups, such as dates."""

from dataclasses import replace
from typing import Any

import numpy as np

from simstudy.dates import read_times
from simstudy.geostat.arrays import Floats
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey, survey_at
from simstudy.methods.hierarchical import FittedModel, SpaceTime
from simstudy.methods.kriging import Recipe
from simstudy.methods.stages.prediction import Fitted, Method
from simstudy.simulation.streams import Streams


def fit_by_group(method: Method, survey: Survey, streams: Streams) -> dict[Any, Fitted]:
    """A fit for each group's label. Where it can, one model is pooled over all the groups."""
    if survey.groups is None:
        return {None: method.fit(survey, streams)}
    if isinstance(method, SpaceTime):
        times = read_times(survey.groups).values
        timed = survey_at(_at_time(replace(survey.sites, covariates={}), times), survey.values)
        whole = method.fit(timed, streams)
        return {label: at_time(whole, times[rows[0]]) for label, rows in survey.group_rows()}
    groups = {label: survey.ungrouped(rows) for label, rows in survey.group_rows()}
    if isinstance(method, Recipe) and method.modeller.pools_groups:
        pooled = method.fit(survey, streams)
        return {label: pooled.with_sample(group) for label, group in groups.items()}
    return {label: method.fit(group, streams) for label, group in groups.items()}


def at_time(fitted: FittedModel, time: float) -> FittedModel:
    """A space-time fit that predicts for one time."""
    return replace(fitted, predictor=lambda targets: fitted.predictor(_at_time(targets, time)))


def _at_time(sites: Sites, times: Floats | float) -> Sites:
    """Sites that have a time keep it, so that a fit for one time can be set to another."""
    column = np.broadcast_to(times, len(sites))
    return replace(sites, covariates={"time": column, **sites.covariates})
