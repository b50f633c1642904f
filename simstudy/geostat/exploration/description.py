"""A survey's values and sites, in a few numbers."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.spatial import ConvexHull, KDTree

from simstudy.errors import InputError
from simstudy.geostat.exploration.counts import look_like_counts
from simstudy.geostat.layout import transect_through
from simstudy.geostat.preparation.polish import in_rows_and_columns
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import Trend, residuals

_FEWEST = 12


@dataclass(frozen=True)
class Description:
    size: int
    sites: int
    groups: int
    minimum: float
    median: float
    mean: float
    maximum: float
    deviation: float
    skewness: float
    zeros: float
    """The share of the values that are zero."""
    counts: bool
    trend: float
    """The share of the variance within groups that a plane explains, adjusted for its size."""
    spacing: float
    """The median distance from a site to its nearest neighbour."""
    regularity: float
    """Clark and Evans' ratio: about 1 for random sites, near 2 on a grid, below 1 in clusters."""
    lattice: bool

    @property
    def on_one_line(self) -> bool:
        return math.isnan(self.regularity)

    @property
    def skewed(self) -> bool:
        return self.skewness > 0.5

    @property
    def sloping(self) -> bool:
        return self.trend > 0.1

    @property
    def clustered(self) -> bool:
        return self.regularity < 0.9


def describe(survey: Survey, name: str = "") -> Description:
    """`name` is that of the values. It refuses a survey that no recipe could analyse."""
    values, sites = survey.values, distinct_sites(survey)
    groups = dict(survey.group_rows())
    for label, rows in groups.items():
        if (size := min(len(rows), len(sites))) < _FEWEST:
            where = "" if label is None else f" for {label}"
            raise InputError(f"there are only {size} sites{where}; an analysis needs {_FEWEST}")
    within = sum(len(rows) * values[rows].var() for rows in groups.values())
    if all(np.ptp(values[rows]) == 0 for rows in groups.values()):
        raise InputError("the data do not vary, so there is nothing to map")
    nearest = KDTree(sites.positions).query(sites.positions, [2])[0][:, 0]
    points, expected, trend = sites.flattened, math.nan, math.nan
    if not transect_through(points):
        hull = ConvexHull(points - points[0])
        # The hull is smaller than the region (Ripley & Rasson), and its edge has fewer neighbours.
        growth = len(sites) / max(len(sites) - len(hull.vertices), len(sites) / 2)
        expected = math.sqrt(growth * hull.volume / len(sites)) / 2 + 0.055 * hull.area / len(sites)
    with suppress(InputError):  # A group may have all its values at one or two places.
        terms = sum(len(Trend("linear", survey.sites.take(rows)).names) for rows in groups.values())
        left = len(values) * residuals(survey, "linear").values.var() / (len(values) - terms)
        trend = max(0.0, 1 - left / (within / (len(values) - len(groups))))
    return Description(
        len(values), len(sites), len(groups),
        float(values.min()), float(np.median(values)), float(values.mean()), float(values.max()),
        float(values.std(ddof=1)), float(stats.skew(values)), float(np.mean(values == 0)),
        look_like_counts(survey, name),
        float(trend), float(np.median(nearest)),
        float(nearest.mean() / expected),
        all(in_rows_and_columns(survey.sites.take(rows)) for rows in groups.values()),
    )  # fmt: skip


def distinct_sites(survey: Survey) -> Sites:
    first = survey.sites.first_at_same_place
    return survey.sites if first is None else survey.sites.take(np.unique(first))
