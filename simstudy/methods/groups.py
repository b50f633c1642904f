"""A method on a survey with groups, such as dates."""

from typing import Any

from simstudy.geostat.survey import Survey
from simstudy.methods.interface import Fitted, Method
from simstudy.methods.recipe import Recipe
from simstudy.simulation.streams import Streams


def fit_by_group(method: Method, survey: Survey, streams: Streams) -> dict[Any, Fitted]:
    """A fit for each group's label. Where it can, one model is pooled over all the groups."""
    if survey.groups is None:
        return {None: method.fit(survey, streams)}
    groups = {label: survey.ungrouped(rows) for label, rows in survey.group_rows()}
    if isinstance(method, Recipe) and method.modeller.pools_groups:
        pooled = method.fit(survey, streams)
        return {label: pooled.with_sample(group) for label, group in groups.items()}
    return {label: method.fit(group, streams) for label, group in groups.items()}
