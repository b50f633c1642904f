"""Cell declustering."""

import math

import numpy as np

from simstudy.geostat.arrays import check_number
from simstudy.geostat.survey import Survey, check_survey, survey_at

_SHIFTS = (np.arange(4) + 0.5) / 4


def decluster(survey: Survey, cell: float | None = None) -> Survey:
    """The survey with `weights`, which average 1 and are small where sites crowd.

    A site's weight is one over the number of sites in its square cell, averaged over 16 shifts of
    the cells. The side `cell` defaults to 1.5 times the spacing that the sites would have if they
    were spread evenly. Variograms weight each pair by the product of its sites' weights.

    >>> survey = Survey([[0, 0], [0, 0.01], [10, 0]], [1, 1, 4])
    >>> decluster(survey, cell=1).weights.tolist()
    [0.75, 0.75, 1.5]
    """
    check_survey(survey)
    if cell is not None:
        check_number(cell, "cell", above=0)
    weights = np.zeros(len(survey))
    for _, rows in survey.group_rows():
        points = survey.sites.flattened[rows]
        points = points - points.min(axis=0)
        width, height = points.max(axis=0)
        even = max(math.sqrt(width * height / len(rows)), max(width, height) / len(rows)) or 1.0
        side = cell or 1.5 * even
        columns, lines = np.floor(points.T[:, None] / side + _SHIFTS[:, None] + 1e-9)
        for keys in (column * (line.max() + 1) + line for column in columns for line in lines):
            _, own, crowds = np.unique(keys, return_inverse=True, return_counts=True)
            weights[rows] += len(rows) / (len(crowds) * crowds[own] * _SHIFTS.size**2)
    return survey_at(survey.sites, survey.values, survey.groups, weights)
